package reports

import (
	"fmt"
	"slices"
	"strings"
)

// Change is a failure that a scheme gets through better or worse than in a baseline, by more than the noise.
type Change struct {
	Scheme  string `json:"scheme"`
	Failure string `json:"failure"`
	Better  bool   `json:"better"`
	// Before and After say what the failure cost.
	Before string `json:"before"`
	After  string `json:"after"`
	// Cause is the message of the first cause on the worse side, if that has one.
	Cause string `json:"cause,omitempty"`
}

// changes lists the trials that are worse, and then those that are better: the ones that
// would be regressions if the two results changed places.
func (c *runComparison) changes(trials []trialPair) []Change {
	reverse := runComparison{scheme: c.scheme, chance: c.chance, daemons: c.daemons}
	if !c.oneBranch {
		swapped := make([]trialPair, len(trials))
		for i, t := range trials {
			swapped[i] = trialPair{was: t.now, now: t.was}
		}
		// Each trial stands alone, or one that got much worse would widen the noise for all.
		for i := range swapped {
			reverse.failures(swapped[i : i+1])
			reverse.restorations(swapped[i : i+1])
		}
	}
	worseNames, betterNames := c.failureNames(), reverse.failureNames()
	var worse, better []Change
	for _, t := range trials {
		switch name := t.now.Name; {
		case worseNames[name]:
			worse = append(worse, Change{Scheme: c.scheme, Failure: name, Before: t.was.cost(), After: t.now.cost(), Cause: t.now.firstCause()})
		case betterNames[name]:
			better = append(better, Change{Scheme: c.scheme, Failure: name, Better: true, Before: t.was.cost(), After: t.now.cost(), Cause: t.was.firstCause()})
		}
	}
	return slices.Concat(worse, better)
}

func (c *runComparison) failureNames() map[string]bool {
	names := map[string]bool{}
	for _, regression := range c.found {
		for _, name := range regression.Failures {
			names[name] = true
		}
	}
	return names
}

// cost says in a few words what a trial cost the flows.
func (f *Failure) cost() string {
	var parts []string
	if losses := f.Summary.losses(); losses != "" {
		parts = append(parts, losses)
	}
	if f.Summary.Unreachable > 0 {
		parts = append(parts, fmt.Sprintf("%d unreachable", f.Summary.Unreachable))
	}
	if longest := f.longestMS(); longest > 0 {
		parts = append(parts, "out for "+ms(longest)+" ms")
	}
	if f.Restoration != nil && f.Restoration.longestMS() >= notableMS {
		parts = append(parts, ms(f.Restoration.longestMS())+" ms on restoration")
	}
	if len(parts) == 0 {
		return "no loss"
	}
	return strings.Join(parts, ", ")
}

func (f *Failure) firstCause() string {
	if len(f.Causes) == 0 {
		return ""
	}
	return f.Causes[0].Message
}

func (c Change) direction() string {
	if c.Better {
		return "better"
	}
	return "worse"
}

// improvementsOf lists a scheme's changes for the better, a line each.
func (c *Comparison) improvementsOf(scheme string) []string {
	if c == nil {
		return nil
	}
	var lines []string
	for _, change := range c.Changes {
		if change.Scheme == scheme && change.Better {
			lines = append(lines, fmt.Sprintf("%s: %s, was %s", change.Failure, change.After, change.Before))
		}
	}
	return lines
}

// markdownChanges is how many go into a table, in each direction.
const markdownChanges = 20

// markdown gives the comparison as a section for a pull request.
func (c *Comparison) markdown() string {
	if c == nil || c.Error != "" {
		return ""
	}
	var rows strings.Builder
	counts := map[bool]int{}
	for _, change := range c.Changes {
		counts[change.Better]++
		if counts[change.Better] > markdownChanges {
			continue
		}
		cells := []string{change.Scheme, change.Failure, change.Before, change.After, change.Cause}
		if change.Better && change.Cause != "" {
			cells[4] = "Before: " + change.Cause
		}
		for i := range cells {
			cells[i] = markdownText(cells[i])
		}
		fmt.Fprintf(&rows, "| **%s** | %s |\n", change.direction(), strings.Join(cells, " | "))
	}
	text := fmt.Sprintf("### Against the baseline\n\nWorse under %s, and better under %d.\n\n", count(counts[false], "failure"), counts[true])
	if len(c.Changes) == 0 {
		return text
	}
	return text + "| | scheme | failure | before | after | cause |\n|:--|:--|:--|:--|:--|:--|\n" + rows.String() + "\n"
}
