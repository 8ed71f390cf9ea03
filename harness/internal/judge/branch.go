package judge

import (
	"cmp"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
)

// Branch is what became of one of the ways that a flow takes.
type Branch struct {
	// Bystander is set if the branch did not cross the failure.
	Bystander bool
	// WasDown is set, in a restoration, if the failure had left the branch without a path.
	WasDown bool
	// Untraced is set if only its harm was seen. It then has no path after, and is taken as delivered.
	Untraced bool
	Outcome  model.Outcome
	// Before is needed only if the judge WantsPaths.
	Before, After []model.Step
	// Loop is one lap of a transient loop.
	Loop       []model.Step
	EstimateMS *float64
	Packets    reports.Packets
}

// compareBranches orders branches from the best to the worst.
func compareBranches(a, b Branch) int {
	return cmp.Or(cmp.Compare(a.Outcome, b.Outcome), cmp.Compare(a.outageMS(), b.outageMS()), comparePaths(a, b))
}

// comparePaths orders them by what is the same in every run.
func comparePaths(a, b Branch) int {
	return cmp.Or(
		cmp.Compare(a.Outcome, b.Outcome),
		compareBools(!a.Bystander, !b.Bystander),
		cmp.Compare(len(a.After), len(b.After)),
	)
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// outageMS is the branch's outage, or what is known of it.
func (b *Branch) outageMS() float64 {
	switch {
	case b.Packets.OutageMS != nil:
		return *b.Packets.OutageMS
	case b.Packets.LeastOutageMS != nil:
		return *b.Packets.LeastOutageMS
	}
	return 0
}

// worstOf returns the worst branch, with each figure raised to the worst of any
// branch. A check that holds of it therefore holds of them all.
func worstOf(branches []Branch) Branch {
	if len(branches) == 1 {
		return branches[0]
	}
	worst := slices.MaxFunc(branches, compareBranches)
	// Where the outages are much alike, chance must not decide which path is listed.
	const alikeMS = 20
	if steady := slices.MaxFunc(branches, comparePaths); worst.outageMS() <= 2*steady.outageMS()+alikeMS {
		worst.Before = steady.Before
		worst.After = steady.After
	}
	for i := range branches {
		worst.include(&branches[i])
	}
	return worst
}

func (b *Branch) include(other *Branch) {
	own, others := &b.Packets, &other.Packets
	b.Bystander = b.Bystander && other.Bystander
	b.WasDown = b.WasDown || other.WasDown
	own.Lost = max(own.Lost, others.Lost)
	own.Sent = max(own.Sent, own.Lost)
	own.Reordered = max(own.Reordered, others.Reordered)
	own.Duplicated = max(own.Duplicated, others.Duplicated)
	own.Mismatch = cmp.Or(own.Mismatch, others.Mismatch)
	if others.LoopedProbes > own.LoopedProbes {
		own.LoopedProbes = others.LoopedProbes
		b.Loop = other.Loop
	}
	if others.LeastOutageMS != nil && (own.LeastOutageMS == nil || *others.LeastOutageMS > *own.LeastOutageMS) {
		own.LeastOutageMS = others.LeastOutageMS
	}
	if own.OutageMS != nil && others.OutageMS != nil {
		bound := *others.OutageMS + others.ResolutionMS
		own.ResolutionMS = max(own.ResolutionMS, measure.Round(bound-*own.OutageMS))
	}
	// A flow is timed only if every branch that may have been out is.
	if !others.Timed && (!other.Bystander || others.LeastOutageMS != nil) {
		own.Timed = false
		own.OutageMS = nil
		own.LossOutageMS = nil
		own.ResolutionMS = 0
	}
}

func bestOf(branches []Branch) *reports.Branch {
	best := slices.MinFunc(branches, compareBranches)
	return &reports.Branch{Bystander: best.Bystander, Outcome: outcomes[best.Outcome], OutageMS: best.Packets.OutageMS}
}
