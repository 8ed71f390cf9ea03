package traffic

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/topologies"
)

// mostBehindInBackground is the share of its time that a Background may lose to
// stalls. It is wider than mostBehind, since no utilisation is read from it.
const mostBehindInBackground = 0.1

// Background sends the demands while a trial times its flows. It is a trial.Load.
type Background struct {
	sender *Sender
	bursts bool
	// random lasts, so that each cycle meets other bursts.
	random *rand.Rand
}

// Background returns the sender's traffic as the background of a trial.
func (s *Sender) Background(bursts bool) *Background {
	return &Background{sender: s, bursts: bursts, random: rand.New(rand.NewPCG(s.config.Seed, 1))}
}

// Bottleneck returns the rate, in bit/s, that the slowest link has while g's demands
// are sent, and how long a packet waits there in a full queue.
func Bottleneck(g *topologies.Graph) (rate float64, wait time.Duration) {
	rate = slices.Min(NewSender(Config{Offered: g}).rates)
	queued := time.Duration((queueFrames + 1) * frameSize * 8 / rate * float64(time.Second))
	return rate, max(queued, queueTime)
}

// Start limits the links and starts the demands. It returns once the queues have had time to fill.
func (b *Background) Start(ctx context.Context) (stop func() (disturbed string, err error), err error) {
	s := b.sender
	if err := s.open(ctx); err != nil {
		return nil, errors.Join(err, s.close(ctx))
	}
	// A router that is down sends too. Its packets go nowhere until it is back.
	f := &feed{Sender: s, random: b.random, schedule: newSchedule(s.g.Demands(), s.scale/8/frameSize, topologies.Damage{}, b.random)}
	if b.bursts {
		f.inBursts(b.random)
	}
	sending, finish := context.WithCancel(context.WithoutCancel(ctx))
	var sendErr error
	var took time.Duration
	wait := precise.Go(func() {
		const untilStopped = 1000 * time.Hour
		start := precise.Now()
		_, sendErr = f.send(sending, untilStopped)
		took = precise.Now() - start
	})
	select {
	case <-ctx.Done():
	case <-time.After(s.leadIn()):
	}

	return func() (string, error) {
		finish()
		wait()
		if errors.Is(sendErr, context.Canceled) {
			sendErr = nil
		}
		disturbed := ""
		behind := took - f.clock
		if behind.Seconds() > mostBehindInBackground*took.Seconds() {
			disturbed = fmt.Sprintf("the demands' sender fell behind by %v in %v", behind.Round(time.Millisecond), took.Round(time.Millisecond))
		}
		return disturbed, errors.Join(sendErr, s.close(ctx))
	}, nil
}
