package control

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	commandLimit = 30 * time.Second
	// mostOutput is how much of the start of a command's output is kept.
	mostOutput = 16 << 10
)

// run has a shell run a command, and returns what it printed.
func run(command string, log io.Writer) (string, error) {
	// Unlike a pipe, a file lets what the command leaves in the background go on writing.
	fd, err := unix.MemfdCreate("output", unix.MFD_CLOEXEC)
	if err != nil {
		return "", err
	}
	file := os.NewFile(uintptr(fd), "output")
	defer file.Close()

	ctx, cancel := context.WithTimeout(context.Background(), commandLimit)
	defer cancel()
	cmd := exec.CommandContext(ctx, "sh", "-c", command)
	cmd.Stdout = file
	cmd.Stderr = file
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return unix.Kill(-cmd.Process.Pid, unix.SIGKILL) }
	runErr := cmd.Run()
	if runErr != nil && ctx.Err() != nil {
		runErr = fmt.Errorf("it has not ended after %v", commandLimit)
	}

	text, err := io.ReadAll(io.NewSectionReader(file, 0, mostOutput))
	if err != nil {
		return "", err
	}
	output := strings.ToValidUTF8(strings.TrimRight(string(text), "\n"), "\uFFFD")
	fmt.Fprintln(log, strings.TrimSpace("faultline: $ "+command+"\n"+output))
	return output, runErr
}
