package timers_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	_ "github.com/faultline-net/faultline/internal/testenv/seeded"
	"github.com/faultline-net/faultline/internal/timers"
)

// brief gives detection, hold, delay and meeting.
func brief(t timers.Timers) string { return fmt.Sprint(t.Detection, t.Hold, t.Delay, t.Meeting) }

// lines turns the commands of a test, which semicolons separate, into a file.
func lines(commands string) string { return strings.ReplaceAll(commands, ";", "\r\n") }

const (
	bgp      = "router bgp 1; neighbor a remote-as 2;"
	quickLSA = "router ospf; timers throttle lsa all 0; timers lsa min-arrival 0;"
	p2p      = "interface eth0; ip ospf area 0; ip ospf network point-to-point; ip ospf hello-interval 1;"
	isis     = "interface eth0; ip router isis x; router isis x;"
	profile  = "bfd; profile p; transmit-interval 50; receive-interval 20; exit; exit;"
)

var frrCases = []struct{ name, config, want string }{
	{"nothing", "hostname a; ip route 0.0.0.0/0 eth0", "0s 0s 0s 0s"},
	{"BGP as it comes", bgp, "3m0s 3m0s 0s 2m2s"},
	{"datacenter", "frr defaults datacenter;" + bgp, "9s 9s 0s 12s"},
	{"a profile that comes too late", bgp + "frr defaults datacenter", "3m0s 3m0s 0s 2m2s"},
	{"a comment", bgp + "! timers bgp 1 3", "3m0s 3m0s 0s 2m2s"},
	{"the instance's timers", bgp + "timers bgp 1 3; neighbor a timers connect 5", "3s 3s 0s 7s"},
	{"one slow neighbour", bgp + "neighbor a timers 1 3; neighbor b remote-as 3", "3m0s 3m0s 0s 2m2s"},
	{"one that is shut down", bgp + "nei a tim 1 3; neighbor b remote-as 3; neighbor b shutdown", "3s 3s 0s 2m2s"},
	{"timers taken back", bgp + "neighbor a timers 1 3; no neighbor a timers", "3m0s 3m0s 0s 2m2s"},
	{"a group", "router bgp 1; neighbor g peer-group; neighbor eth1 interface peer-group g; neighbor g timers 2 6", "6s 6s 0s 2m2s"},
	{"a member's own", "router bgp 1; neighbor g peer-group; neighbor a peer-group g; neighbor a timers 1 4; neighbor g timers 2 6", "4s 4s 0s 2m2s"},
	{"a range", "router bgp 1; neighbor g peer-group; neighbor g timers 2 6; bgp listen range 198.18.0.0/15 peer-group g", "6s 6s 0s 2m2s"},
	{"no hold timer", bgp + "neighbor a timers 0 0; neighbor b remote-as 3", "0s 3m0s 0s 2m2s"},
	{"graceful restart", bgp + "timers bgp 1 3; bgp graceful-restart; bgp graceful-restart restart-time 10", "13s 3s 0s 2m2s"},
	{"paced updates", bgp + "neighbor a advertisement-interval 5", "3m0s 3m0s 10s 2m2s"},
	{"BFD as it comes", bgp + "neighbor a bfd", "900ms 3m0s 0s 2m4s"},
	{"a BFD profile", profile + bgp + "neighbor a bfd profile p", "150ms 3m0s 0s 2m4s"},
	{"a missing profile", profile + bgp + "neighbor a bfd profile q", "900ms 3m0s 0s 2m4s"},
	{"a slow BFD peer", profile + "bfd; peer a; profile p; detect-multiplier 10;" + bgp + "neighbor a bfd profile p", "500ms 3m0s 0s 2m4s"},
	{"BFD shut down", "bfd; profile p; shutdown;" + bgp + "neighbor a bfd profile p", "3m0s 3m0s 0s 2m2s"},
	{"OSPF as it comes", "router ospf; network 198.18.0.0/15 area 0", "40s 40s 10.05s 55s"},
	{"quick OSPF", quickLSA + p2p, "4s 4s 50ms 7s"},
	{"slow SPF", quickLSA + p2p + "router ospf; timers throttle spf 2000 2000 2000", "4s 4s 4s 7s"},
	{"a network with unnamed interfaces", p2p + quickLSA + "network 198.18.0.0/15 area 0", "40s 40s 50ms 55s"},
	{"a network that is one subnet", p2p + "ip address 198.18.0.1/30;" + quickLSA + "network 198.18.0.0/30 area 0", "4s 4s 50ms 7s"},
	{"a passive interface", quickLSA + p2p + "interface eth1; ip ospf area 0; ip ospf passive", "4s 4s 50ms 7s"},
	{"OSPFv3", "interface eth0; ipv6 ospf6 hello-interval 1; router ospf6; interface eth0 area 0.0.0.0", "40s 40s 10.05s 46s"},
	{"IS-IS as it comes", isis, "30s 30s 31s 12s"},
	{"one quick level of two", isis + "lsp-gen-interval level-2 1", "30s 30s 31s 12s"},
	{"the only level", isis + "lsp-gen-interval level-2 1; is-type level-2-only", "30s 30s 2s 12s"},
	{"RFC 8405", isis + "lsp-gen-interval 1; spf-delay-ietf init-delay 50 short-delay 200 long-delay 3000 holddown 9000 time-to-learn 500", "30s 30s 4.05s 12s"},
	{"RIP", "router rip; timers basic 2 8 10", "8s 8s 8s 3s"},
}

func TestFRR(t *testing.T) {
	for _, c := range frrCases {
		t.Run(c.name, func(t *testing.T) {
			NewWithT(t).Expect(brief(timers.FromFRR(lines(c.config)))).To(Equal(c.want))
		})
	}
}

func TestBFDTakesOneEndsMultiplierAndTheOthersInterval(t *testing.T) {
	use := bgp + "neighbor a bfd profile p;"
	patient := lines(use + "bfd; profile p; detect-multiplier 10; transmit-interval 10; receive-interval 10")
	NewWithT(t).Expect(timers.FromFRR(patient, lines(profile+use)).Detection).To(Equal(500 * time.Millisecond))
}

func TestOnlyDaemonsThatRunAndPortsWithNeighboursCount(t *testing.T) {
	g := NewWithT(t)
	router := timers.FRRRouter{
		Config:  lines(bgp + p2p + "ip ospf bfd;" + quickLSA + "network 0.0.0.0/0 area 0"),
		Daemons: []string{"zebra", "ospfd"},
		Ports:   []timers.Port{{Name: "eth0"}, {Name: "eth1", Stub: true}},
	}
	g.Expect(timers.FromFRRRouters(router).Detection).To(Equal(4 * time.Second))
	router.Ports[1].Stub = false
	g.Expect(timers.FromFRRRouters(router).Detection).To(Equal(40 * time.Second))
}

var birdCases = []struct{ name, config, want string }{
	{"BGP as it comes", `protocol bgp { neighbor 198.18.0.1 as 2; } # hold time 3;`, "4m0s 4m0s 0s 2m5s"},
	{"a template", `define H = 9; template bgp t { hold time H; connect retry time 2; error wait time 1, 5; }
		protocol bgp a from t { connect delay time 1; /* hold time 30; */ } protocol bgp b { disabled; }`, "9s 9s 0s 3s"},
	{"BFD that does not run", `protocol bgp { bfd on; }`, "4m0s 4m0s 0s 2m5s"},
	{"BFD as it comes", `protocol bfd {} protocol bgp { bfd; }`, "500ms 4m0s 0s 2m7s"},
	{"quick BFD", `protocol bfd { interface "*" { interval 20 ms; multiplier 3; }; } protocol bgp { bfd yes; }`, "60ms 4m0s 0s 2m7s"},
	{"OSPF as it comes", `protocol ospf v2 { area 0 { interface "eth*"; }; }`, "40s 40s 7s 55s"},
	{"quick OSPF", `protocol ospf { area 0 { interface "lo"; interface "h" { stub; }; interface "e" { type ptp; hello 1; dead count 3; }; }; }`, "3s 3s 7s 7s"},
	{"RIP", `protocol rip { interface "*" { update time 2; timeout time 8; }; }`, "8s 8s 7s 2s"},
}

func TestBIRD(t *testing.T) {
	for _, c := range birdCases {
		t.Run(c.name, func(t *testing.T) {
			NewWithT(t).Expect(brief(timers.FromBIRD(c.config))).To(Equal(c.want))
		})
	}
}

func TestAnotherRouterNeverShortensABound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := lines(rapid.SampledFrom(frrCases).Draw(t, "a").config)
		b := lines(rapid.SampledFrom(frrCases).Draw(t, "b").config)
		both := timers.FromFRR(a, b)
		alone := timers.FromFRR(a)
		if both.Detection == 0 {
			alone.Detection = 0
		}
		if both.Longest(alone) != both || both != timers.FromFRR(b, a) {
			t.Fatalf("alone %+v, together %+v", alone, both)
		}
	})
}

func FuzzNoTimerIsNegative(f *testing.F) {
	for _, c := range frrCases {
		f.Add(lines(c.config))
	}
	for _, c := range birdCases {
		f.Add(c.config)
	}
	f.Fuzz(func(t *testing.T, config string) {
		for _, found := range []timers.Timers{timers.FromFRR(config), timers.FromBIRD(config)} {
			if found.Longest(timers.Timers{}) != found {
				t.Fatalf("%+v", found)
			}
		}
	})
}

func TestKeepalived(t *testing.T) {
	read := timers.FromKeepalived("vrrp_instance a {\n advert_int 2.5\n # advert_int 60\n preempt_delay 5\n}\nvrrp_script up { interval 2\n fall 3 }")
	if read.Detection != 10*time.Second || read.Meeting != 15*time.Second || read.Delay != 6*time.Second {
		t.Errorf("got %+v", read)
	}
}
