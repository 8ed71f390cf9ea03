package bfd_test

import (
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	_ "github.com/faultline-net/faultline/internal/model/modeltest" // seeds rapid
)

const step = 100 * time.Microsecond

// pair is two sessions on a link with no delay, and a clock.
type pair struct {
	ends [2]*bfd.Session
	cut  [2]bool // by sender
	now  time.Time
	sent [2][]sending
}

type sending struct {
	at time.Time
	layers.BFD
}

func newPair(a, b bfd.Timers) *pair {
	p := &pair{ends: [2]*bfd.Session{bfd.NewSession(1, a), bfd.NewSession(2, b)}, now: time.Unix(0, 0)}
	p.run(step)
	return p
}

func (p *pair) run(d time.Duration) {
	for end := p.now.Add(d); p.now.Before(end); p.now = p.now.Add(step) {
		for busy := true; busy; {
			busy = false
			for i, s := range p.ends {
				if packet, ok := s.Advance(p.now); ok {
					busy, p.sent[i] = true, append(p.sent[i], sending{p.now, packet})
					if !p.cut[i] {
						p.ends[1-i].Receive(&packet, p.now)
					}
				}
			}
		}
	}
}

func timers(t *rapid.T) bfd.Timers {
	return bfd.Timers{Interval: time.Duration(rapid.IntRange(2, 40).Draw(t, "ms")) * time.Millisecond, Multiplier: rapid.IntRange(1, 5).Draw(t, "multiplier")}
}

func TestCutIsFoundAfterTheNegotiatedTime(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := timers(t), timers(t)
		p := newPair(a, b)
		p.run(time.Duration(rapid.IntRange(1, 200).Draw(t, "wait")) * time.Millisecond)
		if !p.ends[0].Up() || !p.ends[1].Up() {
			t.Fatal("the session is not up on a working link")
		}
		p.cut[0] = true
		detection := time.Duration(a.Multiplier) * max(a.Interval, b.Interval)
		p.run(p.sent[0][len(p.sent[0])-1].at.Add(detection).Sub(p.now))
		if p.ends[1].Failed() {
			t.Fatal("the cut was declared early")
		}
		// The deaf end tells the other at once.
		if p.run(step); !p.ends[1].Failed() || !p.ends[0].Failed() {
			t.Fatal("the cut was not declared at both ends on time")
		}
		p.cut[0] = false
		if p.run(bfd.SlowInterval + detection); !p.ends[0].Up() || !p.ends[1].Up() {
			t.Fatal("the session did not come back")
		}
	})
}

func TestIntervalsFollowTheRFC(t *testing.T) {
	for _, retry := range []time.Duration{0, 10 * time.Millisecond} {
		own := bfd.Timers{Interval: 10 * time.Millisecond, Multiplier: 3, Retry: retry}
		p := newPair(own, own)
		check := func(state layers.BFDState, interval, advertised time.Duration) {
			t.Helper()
			p.run(100 * time.Millisecond)
			p.sent[0] = nil
			p.run(5 * interval)
			for i, s := range p.sent[0][1:] {
				gap := s.at.Sub(p.sent[0][i].at)
				if gap < interval*3/4 || gap > interval || s.State != state || s.Poll || int64(s.DesiredMinTxInterval) != advertised.Microseconds() {
					t.Fatalf("retry %v: after %v came %+v", retry, gap, s.BFD)
				}
			}
		}
		if first := p.sent[0][0]; first.State != layers.BFDStateDown || first.DesiredMinTxInterval != 1e6 || first.YourDiscriminator != 0 {
			t.Fatalf("the first packet is %+v", first.BFD)
		}
		check(layers.BFDStateUp, own.Interval, own.Interval)
		p.cut = [2]bool{true, true}
		if retry == 0 {
			retry = bfd.SlowInterval
		}
		check(layers.BFDStateDown, retry, bfd.SlowInterval)
	}
}

func TestBadPacketsAreIgnored(t *testing.T) {
	for name, spoil := range map[string]func(*layers.BFD){
		"none":            nil,
		"version":         func(p *layers.BFD) { p.Version = 0 },
		"multiplier":      func(p *layers.BFD) { p.DetectMultiplier = 0 },
		"multipoint":      func(p *layers.BFD) { p.Multipoint = true },
		"authenticated":   func(p *layers.BFD) { p.AuthPresent = true },
		"nameless":        func(p *layers.BFD) { p.MyDiscriminator = 0 },
		"another session": func(p *layers.BFD) { p.YourDiscriminator = 9 },
		"unaddressed":     func(p *layers.BFD) { p.YourDiscriminator = 0 },
	} {
		packet := layers.BFD{Version: 1, State: layers.BFDStateInit, DetectMultiplier: 3, MyDiscriminator: 2, YourDiscriminator: 1}
		if spoil != nil {
			spoil(&packet)
		}
		s := bfd.NewSession(1, bfd.Timers{Interval: time.Second, Multiplier: 3})
		if s.Receive(&packet, time.Unix(0, 0)); s.Up() != (spoil == nil) {
			t.Errorf("%s: up is %t", name, s.Up())
		}
	}
}

func TestStallIsExcusedAndShutdownIsNoFailure(t *testing.T) {
	own := bfd.Timers{Interval: 10 * time.Millisecond, Multiplier: 3}
	p := newPair(own, own)
	p.now = p.now.Add(time.Second)
	for _, s := range p.ends {
		s.Excuse(time.Second, p.now)
	}
	if p.run(step); !p.ends[0].Up() || len(p.sent[0]) == 0 || p.sent[0][len(p.sent[0])-1].Diagnostic != 0 {
		t.Fatal("a stall took the session down")
	}
	p.ends[0].Receive(&layers.BFD{Version: 1, State: layers.BFDStateAdminDown, DetectMultiplier: 3, MyDiscriminator: 2, YourDiscriminator: 1}, p.now)
	if p.ends[0].Up() || p.ends[0].Failed() {
		t.Fatalf("after AdminDown: up %t, failed %t", p.ends[0].Up(), p.ends[0].Failed())
	}
}

func TestAStallBeforeTheLatestPacketDelaysNoDetection(t *testing.T) {
	own := bfd.Timers{Interval: 10 * time.Millisecond, Multiplier: 3}
	p := newPair(own, own)
	s := p.ends[0]
	s.Excuse(time.Second, p.now)
	s.Advance(p.now.Add(own.DetectionTime() + 2*own.Interval))
	if !s.Failed() {
		t.Fatal("the session outlived its detection time")
	}
}
