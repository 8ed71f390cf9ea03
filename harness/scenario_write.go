package harness

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/scenario"
	"github.com/faultline-net/faultline/internal/syntax"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

var errNoScenario = errors.New("no scenario can repeat it")

// scenarioFile is a scenario as Faultline writes one, less its topology.
type scenarioFile struct {
	Format        int                 `yaml:"format"`
	Name          string              `yaml:"name,omitempty"`
	Description   string              `yaml:"description"`
	Schemes       []string            `yaml:"schemes"`
	Seed          uint64              `yaml:"seed,omitempty"`
	Runtime       string              `yaml:"runtime,omitempty"`
	Image         string              `yaml:"image,omitempty"`
	Dataplane     string              `yaml:"dataplane,omitempty"`
	BFD           bfdInFile           `yaml:"bfd,omitempty,flow"`
	Mode          string              `yaml:"mode,omitempty"`
	Timed         string              `yaml:"timed,omitempty"`
	ProbeInterval time.Duration       `yaml:"probe_interval,omitempty"`
	Attempts      int                 `yaml:"attempts,omitempty"`
	Flows         []Flow              `yaml:"flows,omitempty,flow"`
	Fail          string              `yaml:"fail,omitempty"`
	Timeline      []eventInFile       `yaml:"timeline,omitempty"`
	MaxOutage     time.Duration       `yaml:"max_outage,omitempty"`
	Expect        []expectationInFile `yaml:"expect,omitempty"`
}

type bfdInFile struct {
	Interval   time.Duration `yaml:"interval,omitempty"`
	Multiplier int           `yaml:"multiplier,omitempty"`
	Retry      time.Duration `yaml:"retry,omitempty"`
}

type eventInFile struct {
	At      time.Duration `yaml:"at"`
	Restore string        `yaml:"restore,omitempty"`
	Fail    string        `yaml:"fail,omitempty"`
	Mode    string        `yaml:"mode,omitempty"`
	Loss    float64       `yaml:"loss,omitempty"`
}

type expectationInFile struct {
	Src          string          `yaml:"src,omitempty"`
	Dst          string          `yaml:"dst,omitempty"`
	Outcome      reports.Outcome `yaml:"outcome,omitempty"`
	Recover      bool            `yaml:"recover,omitempty"`
	MaxOutage    *time.Duration  `yaml:"max_outage,omitempty"`
	MaxLoss      *int            `yaml:"max_loss,omitempty"`
	MaxReordered *int            `yaml:"max_reordered,omitempty"`
	Loops        string          `yaml:"loops,omitempty"`
	Path         []string        `yaml:"path,omitempty,flow"`
}

// repeat returns the scenario of one trial under one scheme. If a lab ran BFD, timers are those that it used.
func (j *job) repeat(scheme string, t fault.Trial, timers *reports.BFD) *scenarioFile {
	f := &scenarioFile{
		Format: scenario.Format, Name: strings.ToValidUTF8(t.Name, "\uFFFD"),
		Description: "A failing trial, as Faultline " + Version() + " met it.",
		Schemes:     []string{scheme}, Seed: j.Seed,
		Runtime: j.Runtime, Image: j.Image, Dataplane: j.Dataplane, BFD: bfdInFile(j.BFD),
		Mode: j.Mode, Timed: j.Timed, ProbeInterval: j.ProbeInterval, Attempts: j.Attempts,
		Flows: j.Flows, MaxOutage: j.MaxOutage,
	}
	if timers != nil {
		duration := func(ms float64) time.Duration { return time.Duration(math.Round(ms * float64(time.Millisecond))) }
		f.BFD = bfdInFile{duration(timers.IntervalMS), timers.Multiplier, duration(timers.RetryMS)}
	}
	if len(j.Timeline) == 0 {
		f.Fail = t.Name
	}
	for _, e := range j.Timeline {
		if e.Fail == "" {
			e.Mode = ""
		}
		f.Timeline = append(f.Timeline, eventInFile{e.At, e.Restore, e.Fail, e.Mode, e.Loss})
	}
	for _, e := range j.Expect {
		written := expectationInFile{e.Src, e.Dst, e.Outcome, e.Recover, e.MaxOutage, e.MaxLoss, e.MaxReordered, "", e.Path}
		switch {
		case e.NoLoops:
			written.Loops = noLoops
		case e.TransientLoop:
			written.Loops = transientLoop
		}
		f.Expect = append(f.Expect, written)
	}
	return f
}

// topologyText gives a scenario's key "topology": a name if that says it all, and
// else the network as it was tested, which needs no other key.
func (j *job) topologyText() ([]byte, error) {
	changed := j.Core || j.Links != (Links{}) || j.Demands != "" || j.OptimizeWeights
	if !changed && j.Topology == j.g.Name() && !scenario.IsFile(j.Topology) {
		return scenario.Encode(map[string]string{"topology": j.Topology})
	}
	return scenario.Encode(map[string]*topologies.Graph{"topology": j.g})
}

func (f *scenarioFile) text(topology []byte) ([]byte, error) {
	text, err := scenario.Encode(f)
	if text = append(text, topology...); len(text) > syntax.MaxYAMLBytes {
		return nil, fmt.Errorf("%w: the file would go past the limit of %d MiB", errNoScenario, syntax.MaxYAMLBytes>>20)
	}
	return text, err
}
