package rpr

import (
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// filter is the Receiver (3.4.2) and Selective Discard (3.4.3) methods. Sources
// steer at once, and the destination discards what comes on a ringlet that is not
// valid for its source.
//
// The thesis counts on a topology message to arrive before any steered packet. In
// a lab the kernel forwards packets faster than routers forward messages, so the
// check is on at all times: a steered packet that comes too early is discarded.
type filter struct {
	*router
	// valid is the ringlet that each source is accepted on.
	valid []ringlet
	// left marks the ringlets that each source has left in this containment
	// period. They may still carry its old packets, so they stay closed.
	left  [][2]bool
	timer timer
}

func newFilter(r *router) *filter {
	return &filter{router: r, valid: r.validRinglets(r.self, r.down), left: make([][2]bool, r.g.NumRouters())}
}

func (*filter) receive(topologies.Port, []byte) {}

func (f *filter) imageChanged() {
	f.move(f.order == selective)
	f.timer.set(f.host, f.containment, func() {
		clear(f.left)
		f.move(false)
	})
}

// move installs the table of the current image. With spare, a source's packets on
// the ringlet that it leaves now are kept until one comes on the other. Those spared
// by an earlier move no longer are, as new Discards forget who has been overtaken.
func (f *filter) move(spare bool) {
	before, after := f.valid, f.validRinglets(f.self, f.down)
	// common holds the sources that keep their ringlet.
	common := slices.Clone(before)
	for src, old := range before {
		if on := after[src]; on != noRinglet && f.left[src][on] {
			after[src] = noRinglet
		}
		if old != noRinglet && old != after[src] {
			common[src], f.left[src][old] = noRinglet, true
		}
	}
	f.valid = after
	var spared []ringlet
	if spare {
		spared = before
	}
	// Install is not atomic, so close the old ringlets before opening the new.
	table := f.table(f.self, f.down)
	table.Discards = f.discards(f.self, common, spared)
	f.host.Install(table)
	if opened := f.discards(f.self, after, spared); !slices.Equal(opened, table.Discards) {
		table = table.Clone()
		table.Discards = opened
		f.host.Install(table)
	}
}
