package harness

import (
	"context"
	"errors"
	"io"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/traffic"
	"github.com/faultline-net/faultline/harness/internal/units"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Run builds a lab for each scheme in turn, measures every failure on it, and
// removes it. A guarantee or an expectation that does not hold is no error: see
// the result's Verdict.
//
// It needs root, or a program that has called [Init]. The first call raises
// GOMAXPROCS by six, so that the probes' threads never wait for a goroutine, and
// the garbage collector is held while flows are timed.
func Run(ctx context.Context, spec Spec) (*reports.Result, error) {
	j, err := newJob(ctx, spec)
	if err != nil {
		return nil, err
	}
	if err := j.checkKernel(ctx); err != nil {
		return nil, err
	}
	result := j.newMeasuredResult()
	for i, s := range j.schemes {
		j.describeLab(&result.Runs[i], s, j.timers(s, false))
	}
	return j.execute(result, func(s *sweep) error {
		l, err := j.build(ctx, s.scheme, j.timers(s.scheme, false))
		if err == nil {
			err = s.measure(ctx, l)
		}
		return errors.Join(err, l.Close(), s.keepLogs(l))
	})
}

func (j *job) newMeasuredResult() *reports.Result {
	result := j.newResult()
	result.Measured, result.Kernel, result.Options.Timed = true, machine.Kernel(), string(j.timed())
	return result
}

// measure runs the sweep's trials on a lab.
func (s *sweep) measure(ctx context.Context, l *Lab) error {
	s.run.SetupMS, s.run.Probes = units.MS(l.setup), l.runner.Probes()
	var sender *traffic.Sender
	if s.loads != nil {
		s.progress(Progress{Scheme: s.name, Doing: "sending the demands"})
		sender = traffic.NewSender(l.lab, l.runner.Attempts)
		var err error
		if s.run.Load.Traffic, err = sender.Measure(ctx, s.loads.Under(topologies.Damage{}).Links); err != nil {
			return err
		}
	}
	err := s.each(ctx, 1, func(t fault.Trial) (reports.Failure, error) { return s.measureTrial(ctx, l, t, sender) })
	s.run.Delay = l.lab.Delay()
	return err
}

// measureTrial runs one trial. With a sender, it sends the demands while the failure is in effect.
func (s *sweep) measureTrial(ctx context.Context, l *Lab, t fault.Trial, sender *traffic.Sender) (reports.Failure, error) {
	load := s.loads.Under(t.Final().Damage())
	var disturbed error
	f, err := l.runner.Run(ctx, t, func() (err error) {
		if sender != nil {
			load.Traffic, err = sender.Measure(ctx, load.Links)
		}
		if errors.Is(err, traffic.ErrDisturbed) {
			disturbed, err = err, nil
		}
		return err
	})
	if err != nil {
		return f, s.blame(s.scheme, err)
	}
	if f.Load = load; disturbed != nil && f.Inconclusive == "" {
		f.Inconclusive = disturbed.Error()
	}
	if tape := l.runner.Tape; tape != nil && s.g.NumLinks() > 0 && (s.Captures == "all" || s.wantsEvidence(&f)) {
		f.Capture, err = s.keep("captures", t, ".pcapng", func(w io.Writer) error {
			return tape.WritePcapng(w, s.g, s.name+" on "+s.g.Name()+": "+t.Name)
		})
	}
	return f, err
}
