package control

import (
	"context"
	"errors"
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
	file, err := outputFile()
	if err != nil {
		return "", err
	}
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

	written, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(io.NewSectionReader(file, 0, min(written, mostOutput)))
	if err != nil {
		return "", err
	}
	output := strings.ToValidUTF8(strings.TrimRight(string(text), "\n"), "\uFFFD")
	fmt.Fprintln(log, strings.TrimSpace("faultline: $ "+command+"\n"+output))
	return output, runErr
}

// outputFile returns a file in memory that takes only so much. Unlike a pipe, it lets what
// a command leaves in the background go on writing.
func outputFile() (*os.File, error) {
	const room = 16 << 20
	fd, err := unix.MemfdCreate("output", unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), "output")
	if err = file.Truncate(room); err == nil {
		_, err = unix.FcntlInt(file.Fd(), unix.F_ADD_SEALS, unix.F_SEAL_GROW|unix.F_SEAL_SHRINK)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
