package suites_test

import (
	"context"
	"encoding/binary"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

// These specs do known harm to the one flow of the line A - B - C, at B and by
// means that the harness knows nothing of, and compare what it measures.
var _ = Describe("the instrument", Label("netns", "spf", "calibration"), func() {
	const interval = 500 * time.Microsecond
	line := func(timeline ...harness.Event) harness.Spec {
		return harness.Spec{
			Graph: network("A B\nB C\n"), Schemes: []string{"spf"}, Flows: []harness.Flow{{Src: "A", Dst: "C"}},
			Timeline: timeline, ProbeInterval: interval, BFD: harness.BFD{Interval: time.Second},
		}
	}
	measured := func(ctx context.Context, lab *harness.Lab) *reports.Result {
		GinkgoHelper()
		result, err := lab.Measure(ctx)
		Expect(err).NotTo(HaveOccurred())
		return result
	}

	It("finds nothing where there is nothing", func(ctx SpecContext) {
		f := flow(RunLab(ctx, line(harness.Event{}, harness.Event{At: 100 * time.Millisecond})), "A", "C")
		Expect([]int{f.Lost, f.Reordered, f.Duplicated, f.LoopedProbes}).To(HaveEach(0))
		Expect(f.Sent).To(BeNumerically(">", 150))
		Expect(f.OutageMS).To(HaveValue(BeZero()))
	})

	DescribeTable("measures a black hole to within its stated resolution", func(ctx SpecContext, length time.Duration) {
		const lead = 100 * time.Millisecond
		open := func(lab *harness.Lab) error {
			return lab.Enter("B", func() error { return blackHole(time.Now().Add(lead), length) })
		}
		f := flow(RunLab(ctx, line(harness.Event{Do: open}, harness.Event{At: 2*lead + length})), "A", "C")
		ms := length.Seconds() * 1000
		// The result is rounded to the microsecond.
		Expect(f.OutageMS).To(HaveValue(BeNumerically("~", ms, f.ResolutionMS+0.002)))
		Expect(f.ResolutionMS).To(BeNumerically("<=", max(1.5, 0.51+ms/10)))
		Expect(*f.LossOutageMS).To(And(BeNumerically(">", 0.7*ms), BeNumerically("<=", ms+2*f.ResolutionMS)))
	}, EntryDescription("%v"), Entry(nil, 20*time.Millisecond), Entry(nil, 47300*time.Microsecond), Entry(nil, 200*time.Millisecond))

	It("does not try again until a slow recovery goes away", func(ctx SpecContext) {
		first := true
		once := func(lab *harness.Lab) error {
			if !first {
				return nil
			}
			first = false
			return lab.Enter("B", func() error { return blackHole(time.Now(), 900*time.Millisecond) })
		}
		f := RunLab(ctx, line(harness.Event{Do: once})).Runs[0].Failures[0]
		if len(f.Repeats) > 0 && f.Inconclusive == "" {
			// Only the machine's own stall may excuse the first attempt.
			Expect(f.Repeats[0]).To(MatchRegexp("fell behind|stalled"))
			return
		}
		Expect(f.Inconclusive).To(ContainSubstring("A to C was still out when its probes stopped"))
	})

	It("counts known drops, duplicates and swaps exactly", func(ctx SpecContext) {
		lab := StartLab(ctx, line(harness.Event{}, harness.Event{At: 400 * time.Millisecond}))
		inside(lab, "B", "nft", `add table ip harm; add chain ip harm harm { type filter hook forward priority 0; };
			add rule ip harm harm udp dport 18001 @th,160,32 { 100, 101, 102, 150, 200, 210, 250 } drop`)
		// 200 and 210 are only held back. 300 goes twice more and 320 once more.
		replay(lab, "B", map[uint32][]uint32{203: {200}, 215: {210}, 300: {300, 300}, 320: {320}})

		f := flow(measured(ctx, lab), "A", "C")
		Expect([]int{f.Lost, f.Reordered, f.Duplicated, f.LoopedProbes}).To(Equal([]int{5, 2, 3, 0}))
		Expect(f.LossOutageMS).To(HaveValue(Equal(2.5)))
		var harmed []int
		sent := 0
		for _, span := range f.Timeline {
			if span.Fate != reports.ProbeDelivered {
				harmed = append(harmed, sent)
			}
			sent += span.Probes
		}
		Expect(harmed).To(Equal([]int{100, 150, 200, 210, 250, 300, 320}))
	})

	It("reports what the kernel does, and not what the model says", Label("mrc"), func(ctx SpecContext) {
		lab := StartLab(ctx, harness.Spec{Topology: "ring:4", Schemes: []string{"mrc"}, Fail: []string{"link:r0:r1"}})
		Expect(measured(ctx, lab)).To(And(Hold(), Recover()))

		inside(lab, "r0", "ip", "route", "del", address(lab, "r1"), "metric", "2")
		result := measured(ctx, lab)
		Expect(result).To(And(Not(Hold()), Not(Recover())))
		Expect(flow(result, "r0", "r1")).To(And(HaveField("Outcome", reports.Dropped), HaveField("Mismatch", ContainSubstring("the model has it delivered"))))
		Expect(result.Runs[0].Failures[0].Violations).To(ConsistOf(HaveField("Kind", reports.Mismatch), HaveField("Kind", reports.BrokeGuarantee)))
	})

	It("refuses to measure a flow that is not healthy first", func(ctx SpecContext) {
		lab := StartLab(ctx, line(harness.Event{Fail: "link:A:B"}))
		inside(lab, "B", "ip", "route", "del", address(lab, "C"))
		Expect(lab.Measure(ctx)).Error().To(MatchError(ContainSubstring("with nothing failed, the flow from A to C is still dropped along A > B")))
	})
})

// between matches the packets from one IPv4 address to another.
func between(src, dst netip.Addr) []expr.Any {
	const addresses = 12 // their offset in the header
	return []expr.Any{
		&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseNetworkHeader, Offset: addresses, Len: 8},
		&expr.Cmp{Op: expr.CmpOpEq, Register: 1, Data: slices.Concat(src.AsSlice(), dst.AsSlice())},
	}
}

// blackHole has the kernel's own clock drop the forwarded packets that match, for exactly this long.
func blackHole(from time.Time, length time.Duration, match ...expr.Any) error {
	const metaTime = 30 // NFT_META_TIME_NS
	at := func(t time.Time) []byte { return binary.BigEndian.AppendUint64(nil, uint64(t.UnixNano())) }
	var conn nftables.Conn
	table := conn.AddTable(&nftables.Table{Family: nftables.TableFamilyIPv4, Name: "hole"})
	chain := conn.AddChain(&nftables.Chain{
		Name: "hole", Table: table, Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookForward, Priority: nftables.ChainPriorityFilter,
	})
	conn.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: append(match,
		&expr.Meta{Key: metaTime, Register: 1},
		&expr.Byteorder{SourceRegister: 1, DestRegister: 1, Op: expr.ByteorderHton, Len: 8, Size: 8},
		&expr.Range{Op: expr.CmpOpEq, Register: 1, FromData: at(from), ToData: at(from.Add(length))},
		&expr.Verdict{Kind: expr.VerdictDrop},
	)})
	return conn.Flush()
}

// replay has a router forward probes again: when it sees one whose number is a
// key, it sends those of the value.
func replay(lab *harness.Lab, router string, again map[uint32][]uint32) {
	GinkgoHelper()
	var in, out int
	Expect(lab.Enter(router, func() (err error) {
		ip := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_IP))
		if in, err = unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(ip)); err == nil {
			out, err = unix.Socket(unix.AF_INET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.IPPROTO_RAW)
		}
		return err
	})).To(Succeed())
	frames, done := os.NewFile(uintptr(in), "frames"), make(chan struct{})
	DeferCleanup(func() {
		Expect(frames.Close()).To(Succeed())
		<-done
		Expect(unix.Close(out)).To(Succeed())
	})
	go func() {
		defer GinkgoRecover()
		defer close(done)
		const ttl, checksum, payload, number = 8, 26, 28, 40 // offsets in the IP packet
		seen, buf := map[uint32][]byte{}, make([]byte, 2048)
		for n, err := frames.Read(buf); err == nil; n, err = frames.Read(buf) {
			if n < number+4 || string(buf[payload:payload+4]) != "FLTL" {
				continue
			}
			packet, seq := slices.Clone(buf[:n]), binary.BigEndian.Uint32(buf[number:])
			packet[ttl]--
			packet[checksum], packet[checksum+1] = 0, 0 // veth left it unfinished, and UDP may go without
			seen[seq] = packet
			for _, seq := range again[seq] {
				Expect(unix.Sendto(out, seen[seq], 0, &unix.SockaddrInet4{Addr: [4]byte(seen[seq][16:20])})).To(Succeed())
			}
		}
	}()
}
