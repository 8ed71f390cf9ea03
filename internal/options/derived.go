package options

import (
	"maps"
	"slices"
	"strings"
	"time"
)

// Origin is what the options keep of the scenario file that they came from.
type Origin struct {
	// File is its path, as it was given.
	File string
	// Dir is the file's folder. The paths in Schemes, which are the file's own, start there.
	Dir     string
	Schemes []string
	// Arguments are those that the file's own values amount to.
	Arguments []string
	// Warnings says what had to be assumed in reading it.
	Warnings []string
}

// InContainers reports whether the routers are containers.
func (o *Options) InContainers() bool {
	return o.Runtime == RuntimeDocker || o.Runtime == RuntimeContainerd
}

// IsOwn reports whether the network is the user's own lab, with its own configuration.
func (o *Options) IsOwn() bool { return o.Lab != "" || o.Attach != "" }

// TimesUnderLoad reports whether the demands flow while outages are timed.
func (o *Options) TimesUnderLoad() bool {
	return o.Traffic == TrafficEven || o.Traffic == TrafficBursts
}

// Expectations returns Expect, after the expectations that MaxOutage and MaxRestoreOutage stand for.
func (o *Options) Expectations() []Expectation {
	var all []Expectation
	if o.MaxOutage > 0 {
		all = append(all, Expectation{MaxOutage: new(o.MaxOutage)})
	}
	if o.MaxRestoreOutage > 0 {
		all = append(all, Expectation{MaxOutage: new(o.MaxRestoreOutage), Phase: PhaseRestoration})
	}
	return append(all, o.Expect...)
}

// NeedsTiming reports whether an expectation is about what happens during a change.
func (o *Options) NeedsTiming() bool {
	return slices.ContainsFunc(o.Expectations(), func(e Expectation) bool {
		return e.MaxOutage != nil || e.MaxLoss != nil || e.MaxReordered != nil || e.AboutLoops()
	})
}

// CountsProbes reports whether an expectation needs every flow probed at the full rate.
func (o *Options) CountsProbes() bool {
	return slices.ContainsFunc(o.Expect, func(e Expectation) bool {
		return e.MaxLoss != nil || e.MaxReordered != nil || e.AboutLoops() || (e.MaxOutage != nil && *e.MaxOutage == 0)
	})
}

// FinestLimit returns the tightest limit on an outage, or 0. A limit of 0 itself
// only asks that no probe be lost.
func (o *Options) FinestLimit() time.Duration {
	var finest time.Duration
	for _, e := range o.Expectations() {
		if e.MaxOutage == nil || *e.MaxOutage <= 0 {
			continue
		}
		if finest == 0 || *e.MaxOutage < finest {
			finest = *e.MaxOutage
		}
	}
	return finest
}

// ExpectedOutage returns the tightest limit that Expect sets on every flow's outage under a failure, or 0.
func (o *Options) ExpectedOutage() time.Duration {
	narrow := func(e Expectation) bool { return e.Src != "" || e.Dst != "" || !e.AboutFailure() }
	general := Options{Expect: slices.DeleteFunc(slices.Clone(o.Expect), narrow)}
	return general.FinestLimit()
}

// AboutLoops reports whether the expectation forbids or requires a brief loop.
func (e Expectation) AboutLoops() bool { return e.NoLoops || e.TransientLoop }

// AboutFailure reports whether the expectation must hold of the failure.
func (e Expectation) AboutFailure() bool { return e.Phase != PhaseRestoration }

// AboutRestoration reports whether the expectation must hold of the restoration.
func (e Expectation) AboutRestoration() bool {
	return e.Phase == PhaseRestoration || e.Phase == PhaseBoth
}

// String gives the scheme as --scheme takes it, where a comma in a value is doubled.
func (s Scheme) String() string {
	if len(s.Options) == 0 {
		return s.Name
	}
	var settings []string
	for _, key := range slices.Sorted(maps.Keys(s.Options)) {
		settings = append(settings, key+"="+strings.ReplaceAll(s.Options[key], ",", ",,"))
	}
	return s.Name + ":" + strings.Join(settings, ",")
}
