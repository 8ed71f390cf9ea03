// Package startup starts a node of a user's lab from the inside: it lays out the
// node's files, starts its routing software, and runs its commands. It runs in the
// node's first process.
package startup

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/remote/control"
)

// Request says how to start a node.
type Request struct {
	Name  string
	Setup network.Setup
	// Image is set if the node runs the image that the lab names. Otherwise this
	// machine's programs stand in for it.
	Image *Image
}

// Image is how a container image starts.
type Image struct {
	Entrypoint, Command []string
	WorkingDir          string
}

// Outcome is what went wrong in a start. None of it stops the node.
type Outcome struct {
	// Rejected lists the configuration that the routing software did not take.
	Rejected []string
	// Problems lists the commands that failed, and the daemons that did not start.
	Problems []string
}

// Events is where a node reports, once it has started too.
type Events struct {
	Log io.Writer
	// DaemonEnded is told of a daemon that had been running.
	DaemonEnded func(name string, err error)
}

// ownDir holds the files of Faultline's own in a node.
const ownDir = "/run/faultline"

// node is the node that this process is the first of.
type node struct {
	request Request
	events  Events

	// mu orders the starts and stops of the routing software, and guards daemons.
	mu      sync.Mutex
	daemons []*daemon

	outcomeMu sync.Mutex // guards outcome
	outcome   Outcome
}

// Run starts the node. An error means that its files could not be laid out.
func Run(r Request, events Events) (control.Supervisor, Outcome, error) {
	n := &node{request: r, events: events}
	// A container may not be allowed to, and then keeps the name that its engine gave it.
	_ = unix.Sethostname([]byte(r.Name))
	if err := n.prepare(); err != nil {
		return nil, Outcome{}, fmt.Errorf("laying out the files: %w", err)
	}
	if err := ForbidMounts(); err != nil {
		return nil, Outcome{}, fmt.Errorf("confining the container: %w", err)
	}
	if r.Image == nil && r.Setup.Autostart {
		n.startSoftware(r.Setup.Software)
	}
	n.startMainCommand()
	for _, args := range r.Setup.Exec {
		n.runCommand(args)
	}
	if r.Setup.Script != "" {
		n.runScript(r.Setup.Script)
	}
	n.outcomeMu.Lock()
	defer n.outcomeMu.Unlock()
	return n, Outcome{Rejected: slices.Clone(n.outcome.Rejected), Problems: slices.Clone(n.outcome.Problems)}, nil
}

func (n *node) prepare() error {
	standIn := n.request.Image == nil
	if standIn {
		if err := LayOutSystem(n.request.Name); err != nil {
			return err
		}
	}
	if err := makeDir(ownDir); err != nil {
		return err
	}
	if standIn {
		if err := n.offerServices(); err != nil {
			return err
		}
	}
	for _, f := range n.request.Setup.Files {
		if err := place(f); err != nil {
			return err
		}
	}
	if standIn {
		if err := spareVtyshPAM(); err != nil {
			return err
		}
	}
	// Commands are looked up by this process's own PATH, and inherit the rest.
	for _, entry := range n.request.Setup.Env {
		name, value, _ := strings.Cut(entry, "=")
		if err := os.Setenv(name, value); err != nil {
			return fmt.Errorf("setting the variable %q: %w", name, err)
		}
	}
	return nil
}

func (n *node) problem(format string, args ...any) {
	n.note(&n.outcome.Problems, fmt.Sprintf(format, args...))
}

func (n *node) rejected(text string) { n.note(&n.outcome.Rejected, text) }

func (n *node) note(list *[]string, text string) {
	fmt.Fprintln(n.events.Log, "faultline:", text)
	n.outcomeMu.Lock()
	defer n.outcomeMu.Unlock()
	if !slices.Contains(*list, text) {
		*list = append(*list, text)
	}
}
