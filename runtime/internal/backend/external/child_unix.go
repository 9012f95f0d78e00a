//go:build unix

package external

import (
	"os/exec"
	"syscall"
)

// runTied runs a command that ends with us, however we end. It joins the process group of a
// shell that kills the group once its input closes. A terminal's Ctrl-C does not reach that group.
func runTied(command *exec.Cmd) error {
	guard := exec.Command("/bin/sh", "-c", "read line; kill -s KILL 0")
	guard.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	// On a system without a shell the command runs untied.
	if lifeline, err := guard.StdinPipe(); err == nil && guard.Start() == nil {
		command.SysProcAttr.Pgid = guard.Process.Pid
		defer func() { _, _ = lifeline.Close(), guard.Wait() }()
	}
	return command.Run()
}
