// Package fault describes what fails and when, and reads the --fail syntax.
package fault

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/topologies"
)

// Mode is the way in which something fails.
type Mode string

// The modes.
const (
	Carrier Mode = "carrier"
	Silent  Mode = "silent"
	OneWay  Mode = "one-way"
	// Kill and Freeze stop a router's container too. To a link they mean Carrier and Silent.
	// To a daemon they mean SIGKILL and SIGSTOP, and so do Carrier and Silent.
	Kill   Mode = "kill"
	Freeze Mode = "freeze"
	// Stop sends a daemon SIGTERM.
	Stop Mode = "stop"
	// Lossy drops a share of the packets. The link still counts as working.
	Lossy Mode = "lossy"
)

// ParseMode reads a mode that --mode takes. The empty string is Carrier.
func ParseMode(s string) (Mode, error) {
	modes := []string{string(Carrier), string(Silent), string(OneWay), string(Kill), string(Freeze), string(Stop)}
	switch {
	case s == "":
		return Carrier, nil
	case slices.Contains(modes, s):
		return Mode(s), nil
	}
	return "", fmt.Errorf("no failure mode %q%s", s, suggest.Hint(s, modes))
}

// modeFor returns what the mode means for a kind of target.
func (m Mode) modeFor(kind Kind) (Mode, error) {
	switch {
	case kind != Daemon && m == Stop:
		return "", errors.New("only a daemon can be stopped; a link or a node takes another mode")
	case kind != Daemon:
		return m, nil
	case m == OneWay || m == Lossy:
		return "", errors.New("a daemon fails in mode kill, stop or freeze, and takes no loss")
	case m == Carrier:
		return Kill, nil
	case m == Silent:
		return Freeze, nil
	}
	return m, nil
}

// Part is one target failing in one way.
type Part struct {
	Target
	// Mode is empty for a Setting or a Command.
	Mode Mode
	// Loss is the share that Lossy drops.
	Loss float64
	// To holds the value of a Setting's property.
	To Wire
}

// IsSilent reports whether no loss of carrier reveals the failure.
func (p Part) IsSilent() bool {
	return p.Kind == Daemon || (p.Mode != Carrier && p.Mode != Kill)
}

// NeedsContainers reports whether the lab's nodes must be containers to fail in this way.
func (p Part) NeedsContainers() bool { return p.Kind != Daemon && (p.Mode == Kill || p.Mode == Freeze) }

// IsIrreversible reports whether the part is a command with no undo.
func (p Part) IsIrreversible() bool { return p.Script != nil && p.Script.Undo == "" }

// isRandom reports whether the part harms some packets and spares others, by chance.
func (p Part) isRandom() bool {
	return p.Mode == Lossy || p.To.Corrupt > 0 || (p.To.Loss > 0 && p.To.Loss < 1)
}

// Parts is a set of parts that are failed at once.
type Parts []Part

// Names lists the parts' names, each once.
func (ps Parts) Names(g *topologies.Graph) []string {
	var names []string
	for _, p := range ps {
		if name := p.Name(g); !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// Name joins the parts' names as --fail does.
func (ps Parts) Name(g *topologies.Graph) string { return strings.Join(ps.Names(g), "+") }

// Has reports whether t is among the parts.
func (ps Parts) Has(t Target) bool {
	return slices.ContainsFunc(ps, func(p Part) bool { return p.Same(t) })
}

// Of returns the parts of some kinds.
func (ps Parts) Of(kinds ...Kind) Parts {
	return slices.DeleteFunc(slices.Clone(ps), func(p Part) bool { return !slices.Contains(kinds, p.Kind) })
}

// Without returns the parts whose targets are not in others.
func (ps Parts) Without(others Parts) Parts {
	return slices.DeleteFunc(slices.Clone(ps), func(p Part) bool { return others.Has(p.Target) })
}

// Damage lists the links and nodes that the parts take out of the network, each once.
func (ps Parts) Damage() topologies.Damage {
	cuts := func(p Part) bool { return p.Kind == Link || p.Kind == Node || p.To.Loss == 1 }
	return slices.DeleteFunc(slices.Clone(ps), func(p Part) bool { return !cuts(p) }).Extent()
}

// Extent lists the links and nodes that the parts are on or in, each once.
func (ps Parts) Extent() topologies.Damage {
	var d topologies.Damage
	for _, p := range ps {
		onLink := p.Kind == Link || p.Kind == Setting
		if onLink && !slices.Contains(d.Links, p.Arc.Link()) {
			d.Links = append(d.Links, p.Arc.Link())
		}
		if !onLink && !slices.Contains(d.Routers, p.Router) {
			d.Routers = append(d.Routers, p.Router)
		}
	}
	return d
}
