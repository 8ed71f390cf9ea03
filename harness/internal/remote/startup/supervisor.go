package startup

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/network"
)

// Release implements control.Supervisor.
func (n *node) Release(name string) (restart func() error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	var released []*daemon
	for _, d := range n.daemons {
		// One of several ospfd has its instance after the name.
		if d.name == name || strings.HasPrefix(d.name, name+"-") {
			d.expected.Store(true)
			released = append(released, d)
		}
	}
	if len(released) == 0 {
		return nil
	}
	return func() error { return n.restart(released) }
}

func (n *node) restart(ended []*daemon) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.daemons = slices.DeleteFunc(n.daemons, func(d *daemon) bool { return slices.Contains(ended, d) })
	for _, d := range ended {
		if err := n.launch(d.name, d.cmd.Args, d.socket)(); err != nil {
			return err
		}
		if err := n.Configure(d.name); err != nil {
			return err
		}
	}
	return nil
}

// Configure implements control.Supervisor. It has vtysh give one of FRR's daemons its
// part of frr.conf. Any other daemon reads its own file.
func (n *node) Configure(name string) error {
	program, _, _ := strings.Cut(name, "-")
	if _, err := os.Stat(network.FRRConfigFile); err != nil || !slices.Contains(network.FRRDaemonNames, program) {
		return nil
	}
	deadline := time.Now().Add(readyWithin)
	for {
		p, err := n.start([]string{"vtysh", "-b", "-d", program})
		if err != nil {
			return errors.New("vtysh could not load frr.conf: " + explain(err))
		}
		ended := p.endsWithin(readyWithin)
		// The lines that it rejects were reported at the start.
		if ended && !strings.Contains(p.output.String(), "failed to connect to any daemons") {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("vtysh has not loaded frr.conf after %v", readyWithin)
		}
		time.Sleep(50 * time.Millisecond)
	}
}
