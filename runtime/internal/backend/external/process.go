package external

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit"
	"github.com/bilevelc/bilevelc/emit/solution"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

const (
	// stopTime is how long a program has, after the context has ended, to write its best point.
	// With repairTime it leaves room for the answer check within the second that a stop may take.
	stopTime = 400 * time.Millisecond
	// spareTime is how long before a time limit a program is to end, so that it need not be killed.
	spareTime = time.Second
	// keptLog is how much of the end of a program's output is kept.
	keptLog = 16 << 10
)

// run solves a lowered master in a private folder, and returns what the program claims.
// The work on the master began at the given time.
func (s *Solver) run(ctx context.Context, master *reformulations.Master, limits mip.Limits, began time.Time) (claim, error) {
	nothing := claim{File: solution.File{Status: solution.Unproved}, bound: math.Inf(-1)}
	folder, err := os.MkdirTemp("", "bilevelc-")
	if err != nil {
		return nothing, err
	}
	defer os.RemoveAll(folder)
	file, err := os.Create(filepath.Join(folder, modelFile))
	if err != nil {
		return nothing, err
	}
	if err := cmp.Or(emit.WriteMPS(file, master, s.target), file.Close()); err != nil {
		return nothing, err
	}
	if s.program.pythonPackage != "" {
		if err := os.WriteFile(filepath.Join(folder, scriptFile), script, 0o600); err != nil {
			return nothing, err
		}
	}

	started, allowed := time.Now(), allowedTime(ctx, began)
	log, failure := s.execute(ctx, folder, s.program.arguments(limits, allowed))
	if refusal := licenceRefusal(s.Name(), log); refusal != nil {
		return nothing, refusal
	}
	text, missing := os.ReadFile(filepath.Join(folder, solutionFile))
	if _, crashed := errors.AsType[*exec.ExitError](failure); crashed || ctx.Err() != nil && missing != nil {
		// It may have left half a file. Unless we killed it, the caller solves the problem itself.
		if ctx.Err() == nil {
			s.warnOfDeath(failure)
		} else if s.program.progressLabel != "" {
			nothing.readBound(log, s.program.progressLabel)
		}
		return nothing, nil
	}
	if missing != nil {
		return nothing, fmt.Errorf("%s wrote no solution file (%w); its output ends:\n%s", s.path, cmp.Or(failure, missing), lastLines(log))
	}
	source := &ir.Source{Name: solutionFile, Text: string(text)}
	read, err := solution.Parse(source, master.Problem.Vars)
	if err != nil {
		if _, malformed := solution.Parse(source, nil); malformed == nil {
			// The file is sound and its point is not, as when SCIP writes an infinite value for an unbounded problem.
			return nothing, nil
		}
		// This is no fault of the user's input, so it must not stay a diagnostic.
		return nothing, fmt.Errorf("%s wrote a solution file that cannot be read: %s", s.path, err.Error())
	}
	c := claim{File: *read, bound: nothing.bound}
	s.program.readLog(log, &c)
	if overdue := ctx.Err() != nil || allowed > 0 && time.Since(started) >= allowed; overdue && c.Status == solution.Optimal {
		// A search whose LPs were cut short can pass for a complete one.
		c.Status = solution.Unproved
	}
	return c, nil
}

// allowedTime returns the time limit for a program, or zero. Programs leave their reading, and
// glpsol its first LP, off their clock. The time of our own work so far is a guess at those.
func allowedTime(ctx context.Context, began time.Time) time.Duration {
	deadline, ok := ctx.Deadline()
	if !ok {
		return 0
	}
	left := time.Until(deadline)
	return max(left-spareTime-time.Since(began), left/2, time.Millisecond)
}

// execute runs the program and returns the end of its output.
func (s *Solver) execute(ctx context.Context, folder string, arguments []string) (string, error) {
	var log tail
	command := exec.CommandContext(ctx, s.path, arguments...)
	command.Dir, command.Stdout, command.Stderr, command.WaitDelay = folder, &log, &log, stopTime
	if s.program.heedsInterrupt {
		command.Cancel = func() error {
			// Windows cannot send this, but passes on the console's Ctrl-C itself. After WaitDelay the program is killed.
			_ = command.Process.Signal(os.Interrupt)
			return nil
		}
	}
	err := runTied(command)
	return string(log), err
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	if *t = append(*t, p...); len(*t) > 2*keptLog {
		*t = append((*t)[:0], (*t)[len(*t)-keptLog:]...)
	}
	return len(p), nil
}

func lastLines(log string) string {
	lines := strings.Split(strings.TrimSpace(log), "\n")
	return strings.Join(lines[max(len(lines)-8, 0):], "\n")
}
