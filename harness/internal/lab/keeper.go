package lab

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
)

// keeperVariable holds the number of nodes in a keeper's environment.
const keeperVariable = "FAULTLINE_KEEPER"

// keeper is a process that puts an attached lab back as it found it, once the harness
// is done or has been killed. It is told of each port before that is set down.
type keeper struct {
	cmd      *exec.Cmd
	lifeline io.WriteCloser
	stderr   bytes.Buffer
}

// startKeeper returns when the keeper has seen the lab.
func startKeeper(namespaces []*netns.Namespace) (*keeper, error) {
	k := &keeper{}
	k.cmd = &exec.Cmd{
		Path:        "/proc/self/exe",
		Args:        []string{"faultline-keeper"},
		Env:         append(os.Environ(), keeperVariable+"="+strconv.Itoa(len(namespaces))),
		Stderr:      &k.stderr,
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	for _, ns := range namespaces {
		k.cmd.ExtraFiles = append(k.cmd.ExtraFiles, ns.File())
	}
	var err error
	if k.lifeline, err = k.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	answers, err := k.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := k.cmd.Start(); err != nil {
		return nil, fmt.Errorf("starting the process that restores the lab: %w", err)
	}
	if _, err := bufio.NewReader(answers).ReadString('\n'); err != nil {
		return nil, errors.Join(errors.New("the process that restores the lab did not start"), k.finish())
	}
	return k, nil
}

func (k *keeper) expectDown(node int, ports []int) error {
	for _, port := range ports {
		if _, err := fmt.Fprintln(k.lifeline, node, port); err != nil {
			return fmt.Errorf("the process that restores the lab has ended: %w", err)
		}
	}
	return nil
}

// finish returns when the lab is as it was found.
func (k *keeper) finish() error {
	if k == nil {
		return nil
	}
	_ = k.lifeline.Close() // Wait tells what came of it
	if err := k.cmd.Wait(); err != nil {
		return fmt.Errorf("restoring the lab: %w: %s", err, strings.TrimSpace(k.stderr.String()))
	}
	return nil
}

// KeepIfAsked becomes a lab's keeper, and never returns, if this process was started as one.
func KeepIfAsked() {
	count, err := strconv.Atoi(os.Getenv(keeperVariable))
	if err != nil {
		return
	}
	// What stops the harness must not stop the keeper.
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	if err := keep(count); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func keep(count int) error {
	const firstExtraFile = 3
	namespaces := make([]*netns.Namespace, count)
	found := make([]*snapshot, count)
	for node := range count {
		var err error
		if namespaces[node], err = netns.Open(fmt.Sprintf("/proc/self/fd/%d", firstExtraFile+node)); err != nil {
			return err
		}
		err = namespaces[node].Do(func() (err error) {
			found[node], err = takeSnapshot()
			return err
		})
		if err != nil {
			return err
		}
	}
	fmt.Println("ready")

	touched := make([][]int, count)
	for lines := bufio.NewReader(os.Stdin); ; {
		var node, port int
		if _, err := fmt.Fscanln(lines, &node, &port); err != nil {
			break
		}
		if !slices.Contains(touched[node], port) {
			touched[node] = append(touched[node], port)
		}
	}

	var errs []error
	for node, ns := range namespaces {
		errs = append(errs, ns.Do(func() error { return found[node].restore(touched[node], true) }))
	}
	// The guards go last, since probes may still wait in a queue.
	for _, ns := range namespaces {
		errs = append(errs, removeTables(ns))
	}
	return errors.Join(errs...)
}
