// Package attach finds a lab that something else started, and reads its nodes, links
// and routing configuration from the namespaces. It changes nothing.
package attach

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/containers"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/internal/userns"
)

// ErrNeedsRoot marks the error of a user who may not enter a lab's namespaces.
var ErrNeedsRoot = errors.New("only root can enter the namespaces of a lab that something else started; run with sudo")

// namedNamespaces is where "ip netns" and containerlab keep them.
const namedNamespaces = "/run/netns"

// The labels that containerlab gives a container.
const (
	labLabel  = "containerlab"
	nameLabel = "clab-node-name"
)

// place is a node's name, and the path of its network namespace.
type place struct{ name, path string }

// findPlaces lists the nodes that a source such as "clab:NAME" stands for.
func findPlaces(ctx context.Context, source string) ([]place, error) {
	kind, name, _ := strings.Cut(source, ":")
	var places []place
	var err error
	switch {
	case name == "" || (kind == "docker" && !strings.Contains(name, "=")):
		return nil, errBadSource(source)
	case kind == "netns":
		places, err = withPrefix(name)
	case kind == "docker":
		places, err = withLabel(ctx, name)
	case kind == "clab":
		// Labels tell the lab "a" from the lab "a-b", but a lab may run on another engine.
		places, err = withLabel(ctx, labLabel+"="+name)
		if len(places) == 0 {
			places, err = withPrefix("clab-" + name + "-")
		}
	default:
		return nil, errBadSource(source)
	}
	if err != nil {
		return nil, err
	}
	if len(places) == 0 {
		return nil, fmt.Errorf("no running lab matches %s", source)
	}
	slices.SortFunc(places, func(a, b place) int { return strings.Compare(a.name, b.name) })
	return places, nil
}

func errBadSource(source string) error {
	return fmt.Errorf("cannot attach to %q: want clab:NAME, netns:PREFIX or docker:LABEL=VALUE", source)
}

func withPrefix(prefix string) ([]place, error) {
	entries, err := os.ReadDir(namedNamespaces)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var places []place
	for _, entry := range entries {
		if name, ok := strings.CutPrefix(entry.Name(), prefix); ok && name != "" {
			places = append(places, place{name, filepath.Join(namedNamespaces, entry.Name())})
		}
	}
	return places, nil
}

func withLabel(ctx context.Context, label string) ([]place, error) {
	found, err := containers.Running(ctx, label)
	if err != nil {
		return nil, err
	}
	var places []place
	for _, c := range found {
		name := c.Labels[nameLabel]
		if name == "" {
			name = c.Name
		}
		places = append(places, place{name, fmt.Sprintf("/proc/%d/ns/net", c.PID)})
	}
	return places, nil
}

// member is a node's name and its open namespace.
type member struct {
	name string
	ns   *netns.Namespace
}

// openMembers leaves out the nodes that share the host's namespace or another node's,
// and says so in its notes.
func openMembers(ctx context.Context, source string) (members []member, notes []string, err error) {
	places, err := findPlaces(ctx, source)
	if userns.Inside() && (err == nil || errors.Is(err, fs.ErrPermission)) {
		return nil, nil, ErrNeedsRoot
	}
	if err != nil {
		return nil, nil, err
	}
	host, err := netns.Own()
	if err != nil {
		return nil, nil, err
	}
	defer host.Close()
	for _, p := range places {
		ns, err := netns.Open(p.path)
		if err != nil {
			closeMembers(members)
			return nil, nil, fmt.Errorf("node %s: %w", p.name, err)
		}
		if ns.Same(host) || slices.ContainsFunc(members, func(m member) bool { return m.ns.Same(ns) }) {
			notes = append(notes, p.name+" has no network of its own, and is left out")
			_ = ns.Close() // it was only looked at
			continue
		}
		members = append(members, member{p.name, ns})
	}
	return members, notes, nil
}

func closeMembers(members []member) {
	for _, m := range members {
		_ = m.ns.Close() // closing the descriptor changes nothing in the namespace
	}
}
