// Package bfd is Bidirectional Forwarding Detection in asynchronous mode, after
// RFC 5880, over single IPv4 hops, after RFC 5881. It has no echo function, no
// demand mode of its own and no authentication.
package bfd

import (
	"math/rand/v2"
	"time"

	"github.com/gopacket/gopacket/layers"
)

// SlowInterval is the least time that RFC 5880, 6.8.3, allows between the packets
// of a session that is not up.
const SlowInterval = time.Second

// Timers are a session's settings.
type Timers struct {
	Interval   time.Duration
	Multiplier int
	// Retry, if not zero, is how often a session that has been up before calls
	// its peer while it is down. Anything under SlowInterval departs from the
	// RFC, and saves a sweep a second of waiting after each restoration.
	Retry time.Duration
}

// DetectionTime is how long two peers with these timers take to notice silence.
func (t Timers) DetectionTime() time.Duration { return t.Interval * time.Duration(t.Multiplier) }

// Session is the state machine of one session. It does no I/O and reads no clock.
type Session struct {
	timers Timers
	jitter *rand.Rand

	state, remoteState layers.BFDState
	diagnostic         layers.BFDDiagnostic
	local, remote      layers.BFDDiscriminator
	remoteMinRx        time.Duration
	remoteDemand       bool
	wasUp              bool
	// polling is set until the peer confirms our faster interval, and
	// owesFinal while its own poll waits for an answer.
	polling, owesFinal bool
	changed            bool // since the last packet went out

	lastSent time.Time
	spacing  float64   // the share of the interval to wait this time
	deadline time.Time // zero when nothing has been heard
	heard    time.Time // when the latest packet was read
}

// NewSession returns a session that is down. The discriminator must not be 0.
func NewSession(discriminator uint32, t Timers) *Session {
	return &Session{
		timers:      t,
		jitter:      rand.New(rand.NewPCG(uint64(discriminator), 0)),
		state:       layers.BFDStateDown,
		remoteState: layers.BFDStateDown,
		local:       layers.BFDDiscriminator(discriminator),
		remoteMinRx: time.Microsecond,
		changed:     true,
	}
}

// Up reports whether the session is up.
func (s *Session) Up() bool { return s.state == layers.BFDStateUp }

// Failed reports whether the session has been up and the path has since failed.
// A peer that was shut down on purpose is no failure (RFC 5882, 3.2).
func (s *Session) Failed() bool {
	return s.wasUp && !s.Up() && s.remoteState != layers.BFDStateAdminDown
}

func (s *Session) enter(state layers.BFDState, why layers.BFDDiagnostic) {
	s.state = state
	s.diagnostic = why
	s.changed = true
	s.polling = s.Up() && s.timers.Interval < SlowInterval
	s.wasUp = s.wasUp || s.Up()
}

func micros(i layers.BFDTimeInterval) time.Duration { return time.Duration(i) * time.Microsecond }

func isDown(state layers.BFDState) bool {
	return state == layers.BFDStateDown || state == layers.BFDStateAdminDown
}

// accepts makes the checks of section 6.8.6 that have a packet discarded.
func (s *Session) accepts(p *layers.BFD) bool {
	switch {
	case p.Version != 1, p.DetectMultiplier == 0, p.Multipoint, p.AuthPresent, p.MyDiscriminator == 0:
		return false
	case p.YourDiscriminator == 0:
		return isDown(p.State)
	}
	return p.YourDiscriminator == s.local
}

// Receive handles a control packet as section 6.8.6 says.
func (s *Session) Receive(p *layers.BFD, now time.Time) {
	if !s.accepts(p) {
		return
	}
	s.remote = p.MyDiscriminator
	s.remoteState = p.State
	s.remoteDemand = p.Demand
	s.remoteMinRx = micros(p.RequiredMinRxInterval)
	s.polling = s.polling && !p.Final
	s.owesFinal = s.owesFinal || p.Poll
	s.heard = now
	s.deadline = now.Add(time.Duration(p.DetectMultiplier) * max(s.timers.Interval, micros(p.DesiredMinTxInterval)))

	down := s.state == layers.BFDStateDown
	remoteDown := isDown(p.State)
	switch {
	case !down && p.State == layers.BFDStateAdminDown, s.Up() && remoteDown:
		s.enter(layers.BFDStateDown, layers.BFDDiagnosticNeighborSignalDown)
	case down && p.State == layers.BFDStateDown:
		s.enter(layers.BFDStateInit, s.diagnostic)
	case down && p.State == layers.BFDStateInit, s.state == layers.BFDStateInit && !remoteDown:
		s.enter(layers.BFDStateUp, layers.BFDDiagnosticNone)
	}
}

// Excuse moves the detection deadline on by a time in which this process did not
// run. Its peers are on the same machine and did not run either. The part of
// the stall that came before the latest packet was read needs no excuse.
func (s *Session) Excuse(stall time.Duration, now time.Time) {
	if !s.deadline.IsZero() {
		s.deadline = s.deadline.Add(min(stall, now.Sub(s.heard)))
	}
}

func (s *Session) desiredMinTx() time.Duration {
	if s.Up() {
		return s.timers.Interval
	}
	return max(s.timers.Interval, SlowInterval)
}

// nextSend is the time of the next periodic packet (section 6.8.7), if there is one.
func (s *Session) nextSend() (time.Time, bool) {
	if s.remoteMinRx == 0 || (s.remoteDemand && s.Up() && s.remoteState == layers.BFDStateUp && !s.polling) {
		return time.Time{}, false
	}
	interval := s.desiredMinTx()
	if s.Failed() && s.timers.Retry != 0 {
		interval = s.timers.Retry
	}
	return s.lastSent.Add(time.Duration(float64(max(interval, s.remoteMinRx)) * s.spacing)), true
}

// Due returns when Advance next has something to do, but no later than limit.
func (s *Session) Due(limit time.Time) time.Time {
	if at, ok := s.nextSend(); ok && at.Before(limit) {
		limit = at
	}
	if !s.deadline.IsZero() && s.deadline.Before(limit) {
		limit = s.deadline
	}
	return limit
}

// Advance runs the timers up to now, and returns a packet if one is to be sent.
// Call it after Receive, and again until it returns none.
func (s *Session) Advance(now time.Time) (layers.BFD, bool) {
	if !s.deadline.IsZero() && !now.Before(s.deadline) {
		s.deadline = time.Time{}
		s.remote = 0
		s.remoteDemand = false
		if s.state != layers.BFDStateDown {
			s.enter(layers.BFDStateDown, layers.BFDDiagnosticTimeExpired)
		}
	}
	final := s.owesFinal
	s.owesFinal = false
	if !final {
		at, periodic := s.nextSend()
		due := periodic && !now.Before(at)
		if !s.changed && !due {
			return layers.BFD{}, false
		}
		s.changed = false
		s.lastSent = now
		// From 75 to 90%: within the RFC's range for every multiplier, and
		// short enough that a timer a little late still keeps the interval.
		s.spacing = 0.75 + 0.15*s.jitter.Float64()
	}
	return layers.BFD{
		Version: 1, Diagnostic: s.diagnostic, State: s.state, Poll: s.polling && !final, Final: final,
		DetectMultiplier: layers.BFDDetectMultiplier(s.timers.Multiplier),
		MyDiscriminator:  s.local, YourDiscriminator: s.remote,
		DesiredMinTxInterval:  layers.BFDTimeInterval(s.desiredMinTx().Microseconds()),
		RequiredMinRxInterval: layers.BFDTimeInterval(s.timers.Interval.Microseconds()),
	}, true
}
