package lab

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/remote/control"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// ErrEvent marks an event that cannot be carried out as it was written.
var ErrEvent = errors.New("cannot")

// Controlled is a Node with processes of its own.
type Controlled interface {
	// Control returns what a command printed.
	Control(context.Context, control.Action) (output string, err error)
}

var verbs = map[fault.Mode]control.Verb{fault.Kill: control.Kill, fault.Stop: control.Stop, fault.Freeze: control.Freeze}

// SetProcesses implements Lab. It takes back the latest first. After an error, what
// was not carried out no longer counts as active.
func (l *Built) SetProcesses(ctx context.Context) ([]reports.Command, error) {
	var commands []reports.Command
	wanted := l.active.Of(fault.Daemon, fault.Command)
	defer func() { l.active = append(l.active.Of(fault.Link, fault.Node, fault.Setting), l.inNodes...) }()
	for i, p := range slices.Backward(slices.Clone(l.inNodes)) {
		if slices.Contains(wanted, p) {
			continue
		}
		l.inNodes = slices.Delete(l.inNodes, i, i+1)
		if err := l.takeBack(ctx, p, &commands); err != nil {
			return commands, err
		}
	}
	for _, p := range wanted {
		if slices.Contains(l.inNodes, p) {
			continue
		}
		if err := l.carryOut(ctx, p, &commands); err != nil {
			return commands, err
		}
		l.inNodes = append(l.inNodes, p)
	}
	return commands, nil
}

func (l *Built) carryOut(ctx context.Context, p fault.Part, commands *[]reports.Command) error {
	if p.Kind == fault.Command {
		return l.runCommand(ctx, p.Router, p.Script.Run, commands)
	}
	return l.controlDaemon(ctx, p, verbs[p.Mode], string(p.Mode))
}

func (l *Built) takeBack(ctx context.Context, p fault.Part, commands *[]reports.Command) error {
	switch {
	case p.Kind == fault.Daemon:
		return l.controlDaemon(ctx, p, control.Restore, "restore")
	case p.IsIrreversible():
		return nil
	}
	return l.runCommand(ctx, p.Router, p.Script.Undo, commands)
}

func (l *Built) controlDaemon(ctx context.Context, p fault.Part, verb control.Verb, doing string) error {
	_, err := l.control(ctx, p.Router, control.Action{Verb: verb, Object: p.Daemon})
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("%w %s %s: %w", ErrEvent, doing, p.Name(l.graph), err)
	}
	return err
}

func (l *Built) runCommand(ctx context.Context, id topologies.RouterID, command string, commands *[]reports.Command) error {
	name := l.graph.RouterName(id)
	output, err := l.control(ctx, id, control.Action{Verb: control.Run, Object: command})
	*commands = append(*commands, reports.Command{Node: name, Run: command, Output: output})
	if err == nil || ctx.Err() != nil {
		return err
	}
	if output != "" {
		err = fmt.Errorf("%w; it printed:\n%s", err, output)
	}
	return fmt.Errorf("%w run %q in %s: %w", ErrEvent, command, name, err)
}

func (l *Built) control(ctx context.Context, id topologies.RouterID, action control.Action) (string, error) {
	node, ok := l.nodes[id].Node.(Controlled)
	if !ok {
		return "", errors.New("it has no processes")
	}
	if l.IsStopped(id) {
		return "", errors.New("its container is killed or frozen")
	}
	return node.Control(ctx, action)
}
