package dataplane_test

import (
	"fmt"
	"runtime"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/rpr"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planes"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// BenchmarkSwitchOver times the move of every destination from a port that BFD has
// given up on to its backup.
func BenchmarkSwitchOver(b *testing.B) {
	for _, d := range planes.All {
		for _, destinations := range []int{100, 10_000} {
			b.Run(fmt.Sprintf("%s/destinations=%d", d.Name, destinations), func(b *testing.B) {
				n := bundle(b, d, 2, destinations+1)
				last := topologies.RouterID(destinations)
				for dst := range last {
					n.Tables[0].Set(agents.To(dst+1), via(0), via(1))
				}
				n.Install()
				c, from, plane := startCapture(b, n), n.Listen(0), n.Planes[0]
				expectLink := func(want topologies.LinkID) {
					from.Send(last, "")
					if got := c.count(1)[0].Arc.Link(); got != want {
						b.Fatalf("the last destination uses link %d, want %d", got, want)
					}
				}
				var total time.Duration
				for b.Loop() {
					expectLink(0)
					start := time.Now()
					err := plane.SetPort(0, dataplane.Silent)
					total += time.Since(start)
					must(b, err)
					expectLink(1)
					must(b, plane.SetPort(0, dataplane.Up))
				}
				b.ReportMetric(float64(total.Nanoseconds())/float64(b.N), "ns/op")
			})
		}
	}
}

func threadTime(b *testing.B) time.Duration {
	var now unix.Timespec
	must(b, unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now))
	return time.Duration(now.Nano())
}

// batch moves 64 small datagrams in one system call, so that the calls count for little.
type batch struct {
	fd       int
	payload  [24]byte
	vector   unix.Iovec
	messages [64]struct {
		unix.Msghdr
		size uint32
	}
}

// newBatch connects a blocking socket of r to the one of peer.
func newBatch(b *testing.B, n *planetest.Network, r, peer topologies.RouterID) *batch {
	s := &batch{}
	must(b, n.Namespaces[r].Do(func() (err error) {
		s.fd, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		return err
	}))
	b.Cleanup(func() { _ = unix.Close(s.fd) })
	must(b, unix.SetsockoptTimeval(s.fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Sec: 1}))
	must(b, unix.Bind(s.fd, &unix.SockaddrInet4{Port: planetest.Port}))
	must(b, unix.Connect(s.fd, &unix.SockaddrInet4{Port: planetest.Port, Addr: n.Nodes[peer].Address.As4()}))
	s.vector.Base = &s.payload[0]
	s.vector.SetLen(len(s.payload))
	for i := range s.messages {
		s.messages[i].Iov, s.messages[i].Iovlen = &s.vector, 1
	}
	return s
}

func (s *batch) move(b *testing.B, call uintptr) {
	for left := uintptr(len(s.messages)); left > 0; {
		moved, _, errno := unix.Syscall6(call, uintptr(s.fd), uintptr(unsafe.Pointer(&s.messages)), left, 0, 0, 0)
		if errno == 0 {
			left -= moved
		} else if errno != unix.EINTR {
			b.Fatalf("%d packets are missing: %v", left, errno)
		}
	}
}

// BenchmarkForward sends small packets along a chain, and counts them in. The kernel
// forwards each inside the call that sends it, so the rate is by that thread's processor
// time. The planes take turns, so that a busy machine slows them alike.
func BenchmarkForward(b *testing.B) {
	for _, links := range []int{3, 8} {
		for tag, name := range []string{"untagged", "tagged"} {
			b.Run(fmt.Sprintf("links=%d/%s", links, name), func(b *testing.B) {
				var from, to []*batch
				for _, d := range planes.All {
					n, last := longChain(b, d, links, agents.Tag(tag)), topologies.RouterID(links)
					from, to = append(from, newBatch(b, n, 0, last)), append(to, newBatch(b, n, last, 0))
				}
				runtime.LockOSThread()
				defer runtime.UnlockOSThread()
				spent := make([]time.Duration, len(from))
				for b.Loop() {
					for i := range spent {
						start := threadTime(b)
						from[i].move(b, unix.SYS_SENDMMSG)
						to[i].move(b, unix.SYS_RECVMMSG)
						spent[i] += threadTime(b) - start
					}
				}
				b.ReportMetric(0, "ns/op")
				for i, d := range planes.All {
					b.ReportMetric(float64(b.N*len(from[i].messages))/spent[i].Seconds(), d.Name+"-packets/s")
				}
			})
		}
	}
}

// BenchmarkStart times what a router of four ports costs a lab to start and to end.
func BenchmarkStart(b *testing.B) {
	for _, d := range planes.All {
		b.Run(d.Name, func(b *testing.B) {
			n := bundle(b, d, 4, 2)
			n.Tables[0].Set(agents.To(1), via(0), via(1))
			for b.Loop() {
				plane, err := d.Open(n.Namespaces[0], n.Network, 0)
				must(b, err)
				must(b, plane.Install(n.Tables[0]))
				must(b, plane.Close())
			}
		})
	}
}

// BenchmarkContainment times what RPR's context containment costs each station of
// a ring of 64: a table that drops everything, and then the table for a failed link.
func BenchmarkContainment(b *testing.B) {
	g, err := topologies.Load("ring:64")
	must(b, err)
	plan := modeltest.Plan(b, rpr.Schemes(), "rpr", "order=strict", g)
	tables := []*agents.Table{
		plan.Signalling.Settled(topologies.Damage{Links: []topologies.LinkID{16}})[0],
		plan.Tables[0],
	}
	contained := droppingAll(g, 0, plan.Tables[0])
	for _, d := range planes.All {
		b.Run(d.Name, func(b *testing.B) {
			plane := planetest.Build(b, d, g).Planes[0]
			must(b, plane.Install(plan.Tables[0]))
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			var closing, opening time.Duration
			for round := 0; b.Loop(); round++ {
				start := threadTime(b)
				must(b, plane.Install(contained))
				closed := threadTime(b)
				must(b, plane.Install(tables[round%2]))
				closing += closed - start
				opening += threadTime(b) - closed
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(closing.Microseconds())/float64(b.N), "closing-µs")
			b.ReportMetric(float64(opening.Microseconds())/float64(b.N), "opening-µs")
		})
	}
}
