package remote

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
)

// runSetup runs a launch's Setup in a directory. It returns an error only if the command did not run to its end.
func runSetup(dir string, args []string) (output string, failed bool, err error) {
	// A file is complete when the command has ended. A pipe would stay open in the command's
	// children, and to give up on it after a while loses output on a busy machine.
	file, err := os.CreateTemp(dir, ".setup")
	if err != nil {
		return "", false, err
	}
	defer func() { err = errors.Join(err, file.Close(), os.Remove(file.Name())) }()

	ctx, cancel := context.WithTimeout(context.Background(), readyWithin)
	defer cancel()
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Dir = dir
	cmd.Stdout = file
	cmd.Stderr = file
	err = cmd.Run()
	if ctx.Err() != nil {
		return "", false, fmt.Errorf("%s did not end within %v", args[0], readyWithin)
	}
	exit, ran := errors.AsType[*exec.ExitError](err)
	failed = ran && exit.Exited()
	if err != nil && !failed {
		return "", false, err
	}
	text, err := os.ReadFile(file.Name())
	return string(text), failed, err
}
