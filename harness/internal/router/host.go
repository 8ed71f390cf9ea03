package router

import (
	"errors"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/shaper"
	"github.com/faultline-net/faultline/harness/internal/router/onehop"
	"github.com/faultline-net/faultline/topologies"
)

// protocolPort is the UDP port that carries the messages of signalling schemes between neighbours.
const protocolPort = 18000

// host is the agents.Host of a real router. The protocol calls it with the
// agent's lock held.
type host struct {
	agent  *Agent
	socket *onehop.Socket
	shaper *shaper.Shaper

	// queues is the last reading, which serves all the ports of one poll.
	queues shaper.Queues
	readAt time.Time
	// sentEarlier, by interface index, is what each port sent through queues that have since been removed.
	sentEarlier map[int]uint64
}

// maxReadingAge is how long one reading of the queues is used.
const maxReadingAge = time.Millisecond

// newHost opens its sockets in the calling thread's namespace.
func newHost(a *Agent) (*host, error) {
	socket, err := onehop.Listen(a.Network, a.Self, protocolPort)
	if err != nil {
		return nil, err
	}
	s, err := shaper.Open()
	if err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return &host{agent: a, socket: socket, shaper: s, sentEarlier: map[int]uint64{}}, nil
}

func (h *host) close() error {
	h.shaper.Close()
	return h.socket.Close()
}

func (h *host) receive() error {
	return h.socket.Receive(time.Time{}, func(p topologies.Port, message []byte) {
		h.agent.locked(func() { h.agent.protocol.Receive(p, slices.Clone(message)) })
	})
}

func (h *host) Self() topologies.RouterID { return h.agent.Self }

func (h *host) Now() time.Time { return time.Now() }

func (h *host) Send(p topologies.Port, message []byte) { h.socket.Send(p, protocolPort, message) }

func (h *host) After(d time.Duration, f func()) func() {
	// The timer may have fired already and be waiting for the lock, which guards stopped.
	stopped := false
	timer := time.AfterFunc(d, func() {
		h.agent.locked(func() {
			if !stopped {
				f()
			}
		})
	})
	return func() {
		stopped = true
		timer.Stop()
	}
}

func (h *host) Install(t *agents.Table) {
	h.agent.table = t
	h.agent.failOn(h.agent.plane.Install(t))
}

func (h *host) Load(p topologies.Port) agents.PortLoad {
	if time.Since(h.readAt) > maxReadingAge {
		h.readQueues()
	}
	index := h.agent.Network.PortOf(h.agent.Self, p).Index
	queue := h.queues[index]
	return agents.PortLoad{
		SentBytes:   h.sentEarlier[index] + queue.SentBytes,
		QueuedBytes: queue.QueuedBytes,
		QueueLimit:  queue.Limit,
		Rate:        queue.Rate,
	}
}

func (h *host) readQueues() {
	queues, err := h.shaper.Read()
	h.agent.failOn(err)
	for index, old := range h.queues {
		removed := queues[index].SentBytes < old.SentBytes
		if removed {
			h.sentEarlier[index] += old.SentBytes
		}
	}
	h.queues = queues
	h.readAt = time.Now()
}
