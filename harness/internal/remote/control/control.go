// Package control stops and starts a node's daemons, and runs commands among them.
// It works in the node's first process, and sees only the node's own.
package control

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Action is something to do in a node.
type Action struct {
	Verb Verb
	// Object is a daemon's name, or for Run a shell command.
	Object string
}

// Verb says what an action does.
type Verb uint8

// The verbs.
const (
	// Find only checks that the daemon is running.
	Find Verb = iota
	Kill
	Stop
	Freeze
	// Restore takes back any of those three.
	Restore
	Run
)

// Supervisor is what started the node's routing software.
type Supervisor interface {
	// Release takes the coming end of a daemon for no news, and returns how to start
	// it again. It returns nil for a daemon that something else started.
	Release(name string) (restart func() error)
	// Configure does for such a daemon what its start script would do once it runs again.
	Configure(name string) error
}

// Node is the node that this process is the first of. It does one thing at a time.
type Node struct {
	supervisor Supervisor
	log        io.Writer
	// restorations holds how to bring back each daemon that has failed.
	restorations map[string]func() error
}

// New returns the control of this node.
func New(supervisor Supervisor, log io.Writer) *Node {
	return &Node{supervisor: supervisor, log: log, restorations: map[string]func() error{}}
}

// endWithin bounds the wait for a signal to take effect.
const endWithin = 15 * time.Second

// Do carries out an action, and returns what a command printed.
func (n *Node) Do(a Action) (output string, err error) {
	switch a.Verb {
	case Run:
		return run(a.Object, n.log)
	case Restore:
		return "", n.restore(a.Object)
	}
	running, err := find(a.Object)
	if err != nil {
		return "", err
	}
	switch a.Verb {
	case Kill, Stop:
		err = n.end(a, running)
	case Freeze:
		n.restorations[a.Object] = func() error { return running.signal(unix.SIGCONT) }
		err = running.freeze()
	}
	return "", err
}

// find returns a daemon's processes, or says which there are.
func find(name string) (processes, error) {
	all, err := listProcesses()
	if err != nil {
		return nil, err
	}
	if named := all.named(name); len(named) > 0 {
		return named, nil
	}
	var names []string
	for _, p := range all {
		names = append(names, p.name)
	}
	if len(names) == 0 {
		return nil, fmt.Errorf("no %s is running there, nor anything else", name)
	}
	slices.Sort(names)
	return nil, fmt.Errorf("no %s is running there, only %s", name, strings.Join(slices.Compact(names), ", "))
}

// end returns once the daemon's processes are gone.
func (n *Node) end(a Action, running processes) error {
	name := a.Object
	restart := n.supervisor.Release(name)
	if restart == nil {
		var err error
		restart, err = n.restartAsItWas(name, running.roots())
		if err != nil {
			return err
		}
	}
	n.restorations[name] = func() error {
		// A watchdog of the node's own may have been quicker.
		if _, err := find(name); err == nil {
			return nil
		}
		return restart()
	}
	var err error
	if a.Verb == Stop {
		err = running.roots().signal(unix.SIGTERM)
	} else {
		// Frozen first, none can see another die and say goodbye to the neighbours.
		err = errors.Join(running.signal(unix.SIGSTOP), running.signal(unix.SIGKILL))
	}
	if err != nil {
		return err
	}
	return running.awaitEnd()
}

// restartAsItWas returns how to start processes again with their present arguments and environment.
func (n *Node) restartAsItWas(name string, roots processes) (func() error, error) {
	var launches []launch
	for _, p := range roots {
		l, err := launchOf(p)
		if err != nil {
			return nil, fmt.Errorf("reading how %s was started: %w", name, err)
		}
		launches = append(launches, l)
	}
	return func() error {
		for _, l := range launches {
			if err := l.start(n.log); err != nil {
				return err
			}
		}
		return n.supervisor.Configure(name)
	}, nil
}

// restore does nothing for a daemon that has not failed, as in a node that was replaced meanwhile.
func (n *Node) restore(name string) error {
	restoration := n.restorations[name]
	if restoration == nil {
		return nil
	}
	delete(n.restorations, name)
	return restoration()
}
