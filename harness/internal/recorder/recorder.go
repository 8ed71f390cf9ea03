// Package recorder records what explains an outage: each node's changes of routes,
// carrier and addresses, and the control packets that it receives.
//
// While probes are under way it only copies bytes and notes the time. It makes sense
// of the kernel's messages afterwards.
package recorder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/topologies"
)

// Recorder records one lab, one change at a time.
type Recorder struct {
	network   *network.Network
	namespace func(topologies.RouterID) *netns.Namespace
	listener  *listener
}

// Open starts to listen for control packets, so that a record knows the sessions that were up before it.
func Open(ctx context.Context, n *network.Network, namespace func(topologies.RouterID) *netns.Namespace) (*Recorder, error) {
	r := &Recorder{network: n, namespace: namespace, listener: newListener(n)}
	if err := parallel.Each(ctx, len(n.Nodes), parallel.Waiting, r.Reopen); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Reopen listens in a node again after it has moved to a new namespace.
func (r *Recorder) Reopen(node topologies.RouterID) error {
	if r.network.Nodes[node].Role == network.Segment {
		return nil
	}
	if err := r.namespace(node).Do(func() error { return r.listener.listenIn(node) }); err != nil {
		return fmt.Errorf("listening for control packets in %s: %w", r.network.Graph.RouterName(node), err)
	}
	return nil
}

// Close stops listening.
func (r *Recorder) Close() error { return r.listener.close() }

// Recording is a record in the making.
type Recording struct {
	recorder *Recorder
	record   *cause.Record
	changes  *changeLog
}

// Start begins a record. With keepFrames, it keeps the control packets' bytes too.
func (r *Recorder) Start(keepFrames bool) (*Recording, error) {
	changes, err := openChangeLog(r.network, r.namespace)
	if err != nil {
		return nil, fmt.Errorf("recording the routes: %w", err)
	}
	return &Recording{recorder: r, changes: changes, record: &cause.Record{Earlier: r.listener.start(keepFrames)}}, nil
}

// Stop ends the record.
func (rec *Recording) Stop() (*cause.Record, []Frame, error) {
	packets, frames := rec.recorder.listener.stop()
	slices.SortStableFunc(packets, func(a, b cause.Packet) int { return cmp.Compare(a.At, b.At) })
	rec.record.Packets = packets
	var err error
	rec.record.Nodes, err = rec.changes.finish()
	if err != nil {
		return nil, nil, fmt.Errorf("recording the routes: %w", err)
	}
	return rec.record, frames, nil
}
