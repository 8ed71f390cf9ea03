package testbed

import (
	"slices"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/routing/own"
	"github.com/faultline-net/faultline/harness/internal/traffic"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/topologies"
)

// pacingFor says how fast one lab with these links is probed, once the run's events have made them their slowest.
func (s *Setup) pacingFor(g *topologies.Graph) (trial.Pacing, error) {
	o := &s.Run.Options
	slowest, err := s.Run.Settings().Slowest(g)
	if err != nil {
		return trial.Pacing{}, errkind.Input(err)
	}
	pacing := trial.NewPacing(slowest, o.ProbeInterval, s.kind.timers().Finest, o.ProbeSize)
	if o.TimesUnderLoad() {
		if traffic.NewForecast(s.Run.Offered, s.Scheme.Plan) == nil || s.Run.Offered.NumLinks() == 0 {
			return pacing, errkind.Inputf("--traffic %s needs --demands, and a scheme with tables: outside routing software is sent none", o.Traffic)
		}
		rate, wait := traffic.Bottleneck(s.Run.Offered)
		pacing = pacing.UnderLoad(g, rate, wait)
	}
	if finest := o.FinestLimit(); finest > 0 && pacing.Interval >= finest {
		return pacing, errkind.Inputf("probes that are %v apart cannot check an outage of %v; give a shorter --probe-interval", pacing.Interval, finest)
	}
	return pacing, nil
}

// pace sets the pacing of a lab that has started, which may have impaired its own links.
func (s *Setup) pace(in *instance) (err error) {
	in.pacing = s.pacing
	if in.own != nil {
		if in.netem, err = own.ReadNetem(in.lab); err != nil {
			return err
		}
	}
	if len(in.netem) > 0 {
		impaired, err := withNetem(s.Run.Graph, in.netem)
		if err != nil {
			return err
		}
		if in.pacing, err = s.pacingFor(impaired); err != nil {
			return err
		}
	}
	if o := &s.Run.Options; s.Jobs > 1 {
		in.pacing = in.pacing.Shared(s.Jobs, o.FinestLimit(), o.CountsProbes())
	}
	return nil
}

func withNetem(g *topologies.Graph, netem map[topologies.LinkID]topologies.Link) (*topologies.Graph, error) {
	links := slices.Clone(g.Links())
	for id, added := range netem {
		link := &links[id]
		// A graph's jitter cannot exceed its delay, and only their sum matters here.
		link.Delay += added.Delay + added.Jitter
		// A link that loses everything is merely down.
		if added.Loss < 1 {
			link.Loss = max(link.Loss, added.Loss)
		}
	}
	return topologies.New(g.Name(), g.Routers(), links)
}
