package rpr

import (
	"encoding/binary"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/flood"
	"github.com/faultline-net/faultline/topologies"
)

// A checksum message is one of these bytes and then the checksum.
const (
	announce byte = iota + 1
	// ask also wants the neighbour's checksum, which seems to have been lost.
	ask
)

const checksumSize = 8

type phase int

const (
	stable phase = iota
	// waiting lasts until the image has been unchanged for the containment period.
	waiting
	// verifying lasts until the neighbours have sent the same checksum.
	verifying
)

// containment is the standard's context containment (3.2.2), which Automatic
// (3.4.1) shortens.
//
// A checksum crosses a link behind the last packet of the old context, and ahead
// of the first of the new. So no packet enters a context other than its own,
// however late a router acts, and the period need only cover the queues.
type containment struct {
	*router
	closed *agents.Table
	phase  phase
	timer  timer
	heard  [2]uint64 // the last checksum, by port
}

func (c *containment) imageChanged() {
	if c.phase == stable {
		c.host.Install(c.closed)
	}
	c.phase = waiting
	c.timer.set(c.host, c.containment, func() {
		c.phase = verifying
		for _, arc := range c.g.Out(c.self) {
			if !c.down[arc.Link] {
				c.send(arc.Port, announce)
			}
		}
		c.verify()
	})
}

func (c *containment) send(p topologies.Port, kind byte) {
	c.host.Send(p, binary.BigEndian.AppendUint64([]byte{kind}, c.topology.Checksum()))
}

func (c *containment) receive(p topologies.Port, message []byte) {
	if len(message) != 1+checksumSize || (message[0] != announce && message[0] != ask) {
		return
	}
	c.heard[p] = binary.BigEndian.Uint64(message[1:])
	if message[0] == ask && c.phase != waiting {
		c.send(p, announce)
	}
	if c.phase == verifying {
		c.verify()
	}
}

// verify ends containment if every neighbour agrees, and else asks again later.
func (c *containment) verify() {
	var missing []topologies.Port
	var patience time.Duration
	for _, arc := range c.g.Out(c.self) {
		if !c.down[arc.Link] && c.heard[arc.Port] != c.topology.Checksum() {
			missing, patience = append(missing, arc.Port), max(patience, flood.Patience(c.g.Links()[arc.Link]))
		}
	}
	if len(missing) == 0 {
		c.timer.stop()
		c.phase = stable
		c.host.Install(c.table(c.self, c.down))
		return
	}
	c.timer.set(c.host, patience, func() {
		for _, p := range missing {
			c.send(p, ask)
		}
		c.verify()
	})
}
