package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/testbed"
	"github.com/faultline-net/faultline/harness/internal/traffic"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Measure builds a lab for each scheme in turn, runs the trials on it, and removes
// it. It calls built with each lab before that lab's first trial.
func Measure(ctx context.Context, run *plan.Run, built func(*testbed.Testbed)) (*reports.Result, error) {
	setups, err := testbed.Prepare(ctx, run, testbed.ForSweep)
	if err != nil {
		return nil, err
	}
	return executeOnKernel(ctx, run, setups, func(s *sweep) error {
		beds, err := s.buildAll(ctx, setups[s.index])
		if err == nil {
			built(beds[0])
			err = s.measure(ctx, beds...)
		}
		return errors.Join(err, closeAll(beds), s.keepLogs(beds...))
	})
}

// MeasureOn runs the trials on a lab that is up, and leaves it up.
func MeasureOn(ctx context.Context, run *plan.Run, bed *testbed.Testbed) (*reports.Result, error) {
	if err := testbed.CheckModes(run); err != nil {
		return nil, err
	}
	if err := bed.Err(); err != nil {
		return nil, fmt.Errorf("measuring: %w", err)
	}
	return executeOnKernel(ctx, run, []*testbed.Setup{bed.Setup}, func(s *sweep) error {
		err := s.measure(ctx, bed)
		return errors.Join(err, s.keepLogs(bed))
	})
}

func executeOnKernel(ctx context.Context, run *plan.Run, setups []*testbed.Setup, fill func(*sweep) error) (*reports.Result, error) {
	result, err := run.NewResult()
	if err != nil {
		return nil, err
	}
	result.Measured = true
	result.Kernel = machine.Kernel()
	result.Options.Timed = string(testbed.Timed(&run.Options))
	var inputs []string
	for i, setup := range setups {
		setup.Describe(&result.Runs[i])
		inputs = append(inputs, setup.Inputs)
	}
	return execute(ctx, run, result, inputs, fill)
}

// measure runs the sweep's trials on the copies of a lab.
func (s *sweep) measure(ctx context.Context, beds ...*testbed.Testbed) error {
	bed := beds[0]
	if len(beds) > 1 {
		s.report.Jobs = len(beds)
	}
	first := slices.MinFunc(beds, func(a, b *testbed.Testbed) int { return cmp.Compare(a.SetupTime, b.SetupTime) })
	s.report.SetupMS = measure.MS(first.SetupTime)
	s.report.Probes = bed.Probes()
	s.report.NeverWorked = bed.NeverWorked()
	if s.loads != nil {
		if err := s.measureNormalLoad(ctx, bed.Sender()); err != nil {
			return err
		}
	}
	err := s.measureAll(ctx, beds)
	s.report.Delay = bed.Delay()
	return err
}

func (s *sweep) measureNormalLoad(ctx context.Context, sender *traffic.Sender) error {
	defer s.run.Reporter.Step(s.scheme.Name, "sending the demands")()
	measured, err := sender.Measure(ctx, s.loads.Under(topologies.Damage{}).Links)
	s.report.Load.Traffic = measured
	return err
}

// measureTrial runs one trial. It sends the demands, if there are any, while the failure is in effect.
func (s *sweep) measureTrial(ctx context.Context, bed *testbed.Testbed, t fault.Trial) (reports.Failure, error) {
	load := s.loads.Under(t.Final().Damage())
	var disturbed error
	f, capture, err := bed.Measure(ctx, t, func() (err error) {
		if s.loads == nil {
			return nil
		}
		load.Traffic, err = bed.Sender().Measure(ctx, load.Links)
		if errors.Is(err, traffic.ErrDisturbed) {
			disturbed = err
			return nil
		}
		return err
	})
	if err != nil {
		return f, err
	}
	f.Load = load
	if disturbed != nil && f.Inconclusive == "" {
		f.Inconclusive = disturbed.Error()
	}
	f.Capture, err = s.keepCapture(capture, t, &f)
	return f, err
}

// keepCapture writes the packets of a trial if they are wanted, and returns the file's path.
func (s *sweep) keepCapture(capture *probe.Capture, t fault.Trial, f *reports.Failure) (string, error) {
	g := s.run.Graph
	wanted := s.run.Options.Captures == options.CapturesAll || s.evidence.wants(f)
	if !wanted || capture == nil || g.NumLinks() == 0 {
		return "", nil
	}
	return s.evidence.keep("captures", t, ".pcapng", func(w io.Writer) error {
		return capture.WritePcapng(w, g, s.scheme.Name+" on "+g.Name()+": "+t.Name)
	})
}

// keepLogs writes what each router's daemons printed, in one copy of the lab after another.
func (s *sweep) keepLogs(beds ...*testbed.Testbed) error {
	if s.run.Options.Out == "" || beds[0].HasAgents() || s.run.Options.Attach != "" {
		return nil
	}
	g := s.run.Graph
	for r := range topologies.RouterID(g.NumRouters()) {
		name := fmt.Sprintf("%d-%s.log", r, FileName(g.RouterName(r)))
		var text []byte
		for job, bed := range beds {
			if len(beds) > 1 {
				text = fmt.Appendf(text, "faultline: job %d\n", job+1)
			}
			text = append(text, bed.Logs.Of(r).String()...)
		}
		if _, err := s.evidence.write("logs", name, writing(text)); err != nil {
			return err
		}
	}
	return nil
}
