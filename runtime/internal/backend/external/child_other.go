//go:build !unix && !windows

package external

import "os/exec"

func runTied(command *exec.Cmd) error { return command.Run() }
