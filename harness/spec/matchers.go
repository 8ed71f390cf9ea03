package spec

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/onsi/gomega/types"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/reports"
)

// The matchers take a reports.Result, Run, Failure, Phase, Flow or []Flow. They
// look at a failure's own phase; give them its Restoration to look at that.
//
// A matcher returns an error, which fails both To and NotTo, when the result
// cannot answer its question: a trial was inconclusive, a flow was not timed, or
// there was nothing to look at.

// Recover succeeds if every flow that is still connected gets through.
func Recover() types.GomegaMatcher {
	return &flowMatcher{claim: "every connected flow recovers", rule: expect.Rule{Is: expect.Recovers}, about: connected}
}

// RecoverWithin succeeds if every flow that is still connected gets through again
// after an outage no longer than limit.
func RecoverWithin(limit time.Duration) types.GomegaMatcher {
	return &flowMatcher{
		claim: fmt.Sprintf("every connected flow recovers within %v", limit), rule: expect.Rule{Is: expect.Within(limit)},
		about: connected, timed: true, limit: limit,
	}
}

// LoseAtMost succeeds if every flow that is still connected recovers and loses no more probes than this.
func LoseAtMost(probes int) types.GomegaMatcher {
	return &flowMatcher{
		claim: fmt.Sprintf("no connected flow loses over %d probes", probes), rule: expect.Rule{Is: expect.LossAtMost(probes)},
		about: connected, timed: true,
	}
}

// KeepOrder succeeds if no probe of a connected flow arrives after a later one.
func KeepOrder() types.GomegaMatcher {
	return &flowMatcher{claim: "no probe is reordered", rule: expect.Rule{Is: expect.ReorderingAtMost(0)}, about: connected, timed: true}
}

// HaveNoLoops succeeds if no flow ends in a loop, not even one that is cut off,
// and no timed flow loops briefly. Set the Spec's Timed to "all" to time every flow.
func HaveNoLoops() types.GomegaMatcher {
	return &flowMatcher{claim: "no flow loops", rule: expect.Rule{Is: expect.NoLoop}, about: func(*reports.Flow) bool { return true }}
}

// TakePath succeeds if the flow from the first router to the last is delivered
// along exactly these routers, under every failure that lists it.
func TakePath(source, next string, rest ...string) types.GomegaMatcher {
	path := append([]string{source, next}, rest...)
	rule := expect.Rule{Src: source, Dst: path[len(path)-1], Is: expect.Path(path)}
	return &flowMatcher{
		claim: "the flow takes " + strings.Join(path, " > "), rule: rule,
		about: func(f *reports.Flow) bool { return rule.Covers(f.Src, f.Dst) },
	}
}

func connected(f *reports.Flow) bool { return f.Reachable }

// shown is how many flows a failed matcher prints.
const shown = 3

type flowMatcher struct {
	claim string
	rule  expect.Rule
	// about picks the flows that the claim is about, and timed says that it needs their timings.
	about func(*reports.Flow) bool
	timed bool
	// limit is an outage that the timings must be able to show.
	limit time.Duration

	checked, faulty int
	evidence        []string
}

func (m *flowMatcher) Match(actual any) (bool, error) {
	trials, err := trialsOf(actual)
	if err != nil {
		return false, err
	}
	m.checked, m.faulty, m.evidence = 0, 0, nil
	var unanswered error
	for _, t := range trials {
		unanswered = cmp.Or(unanswered, t.listed(), m.checkUnlisted(t))
		for i := range t.Flows {
			unanswered = cmp.Or(unanswered, m.look(t, &t.Flows[i]))
		}
	}
	switch {
	case m.faulty > 0:
		// One faulty flow settles it, whatever could not be seen of the others.
		return false, nil
	case unanswered == nil && m.checked == 0:
		unanswered = errors.New("the result lists no flow that this is about; a flow is listed if the failure affects it, or if Spec.Flows names it")
	}
	if unanswered != nil {
		return false, fmt.Errorf("cannot tell whether %s: %w", m.claim, unanswered)
	}
	return true, nil
}

// checkUnlisted says why the flows that are not listed may have broken the claim unseen.
func (m *flowMatcher) checkUnlisted(t trial) error {
	switch {
	case !m.timed:
		return nil
	case t.Unwatched > 0:
		return fmt.Errorf("routes change in %s, and %d flows were not timed; set the Spec's Timed to \"affected\"", t.where, t.Unwatched)
	case m.limit > 0 && t.UnseenMS > measure.MS(m.limit):
		return fmt.Errorf("an outage of %g ms could have gone unseen in %s; give the Spec the limit too", t.UnseenMS, t.where)
	}
	return nil
}

func (m *flowMatcher) look(t trial, f *reports.Flow) error {
	if !m.about(f) {
		return nil
	}
	m.checked++
	answer := m.rule.Check(f)
	if what := answer.Broken; what != "" {
		m.faulty++
		if m.faulty <= shown {
			m.evidence = append(m.evidence, fmt.Sprintf("In %s, %s to %s %s.\n%s", t.where, f.Src, f.Dst, what, f))
		}
	}
	switch {
	case !m.timed:
		return nil
	case f.Sent == 0:
		return errors.New("a prediction has no timings; use RunLab")
	case answer.Unsure != "":
		return fmt.Errorf("in %s, %s to %s %s; give the Spec the limit too, or a shorter ProbeInterval", t.where, f.Src, f.Dst, answer.Unsure)
	case f.Timed || f.Bystander || (!f.WasDown && !slices.Contains(f.PathBefore, f.Dst)):
		// The last is a flow that was down before a restoration, in a result that did not time those.
		return nil
	}
	return fmt.Errorf("%s to %s was not timed in %s; set the Spec's Timed to \"affected\", or see the failure's Repeats", f.Src, f.Dst, t.where)
}

func (m *flowMatcher) FailureMessage(any) string {
	return fmt.Sprintf("Expected that %s, but %d of %d did otherwise.\n\n%s", m.claim, m.faulty, m.checked, strings.Join(m.evidence, "\n\n"))
}

func (m *flowMatcher) NegatedFailureMessage(any) string {
	return fmt.Sprintf("Expected it to be false that %s, but it was true of all %d.", m.claim, m.checked)
}

// Hold succeeds if the command line would exit 0: the schemes kept their
// guarantees, the spec's expectations held, and the kernel agreed with the model.
// It works on a summary too.
func Hold() types.GomegaMatcher { return &holdMatcher{} }

type holdMatcher struct{ evidence []string }

func (m *holdMatcher) Match(actual any) (bool, error) {
	switch actual.(type) {
	case reports.Flow, []reports.Flow, reports.Phase, *reports.Phase:
		return false, fmt.Errorf("want a reports.Result, Run or Failure, not %T", actual)
	}
	trials, unanswered := trialsOf(actual)
	m.evidence = nil
	for _, t := range trials {
		unanswered = cmp.Or(unanswered, t.conclusive())
		for _, v := range t.violations {
			text := fmt.Sprintf("In %s (%s, %d flows): %s", t.where, v.Kind, v.Flows, v.Message)
			if i := slices.IndexFunc(t.Flows, func(f reports.Flow) bool { return strings.HasPrefix(v.Message, f.Src+" to "+f.Dst+" ") }); i >= 0 {
				text += "\n" + t.Flows[i].String()
			}
			m.evidence = append(m.evidence, text)
		}
	}
	if len(m.evidence) > 0 {
		return false, nil
	}
	return unanswered == nil, unanswered
}

func (m *holdMatcher) FailureMessage(any) string {
	return fmt.Sprintf("Expected all to hold, but found %d violations.\n\n%s", len(m.evidence), strings.Join(m.evidence[:min(shown, len(m.evidence))], "\n\n"))
}

func (m *holdMatcher) NegatedFailureMessage(any) string { return "Expected a violation, but all held." }
