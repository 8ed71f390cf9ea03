package harness

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/scenario"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
)

const (
	// maxEvents bounds a timeline with its flaps spelt out.
	maxEvents = 10_000
	// farFuture is well past the end of any timeline, and keeps sums of times from overflowing.
	farFuture   = time.Hour
	groupPrefix = "group:"
)

var groupName = regexp.MustCompile(`^[A-Za-z0-9_.-]+$`)

func (r *scenarioReader) readGroups(n *syntax.Node) error {
	if n.Kind != syntax.Map {
		return errors.New("groups must give each group a name, as in {duct: [link:A:B, link:A:C]}")
	}
	r.groups = map[string]fault.Parts{}
	for _, group := range n.Kids {
		if !groupName.MatchString(group.Key) {
			return group.Errorf("the name of a group has only letters, digits, '_', '.' and '-', unlike %.60q", group.Key)
		}
		var parts fault.Parts
		if err := r.parts(&parts)(group); err != nil {
			return scenario.At(group, err)
		}
		if len(parts) == 0 {
			return group.Errorf("group %s is empty", group.Key)
		}
		r.groups[group.Key] = parts
	}
	return nil
}

// parts reads links, routers and groups, in a list or joined with "+".
func (r *scenarioReader) parts(parts *fault.Parts) scenario.Reader {
	return scenario.Each(scenario.Text.Then(func(text string) error { return r.addParts(parts, text) }))
}

// addParts adds each thing once, since groups may overlap.
func (r *scenarioReader) addParts(parts *fault.Parts, text string) error {
	for item := range strings.SplitSeq(text, "+") {
		item = strings.TrimSpace(item)
		name, isGroup := strings.CutPrefix(item, groupPrefix)
		more, known := r.groups[name]
		switch {
		case isGroup && !known:
			return fmt.Errorf("no group %.60q%s", name, suggest.Hint(name, slices.Sorted(maps.Keys(r.groups))))
		case !isGroup && known:
			return fmt.Errorf("write the group as %s%s", groupPrefix, name)
		case !isGroup && !strings.Contains(item, ":"):
			return fmt.Errorf("want link:A:B, node:A or %sNAME, not %.60q", groupPrefix, item)
		case !isGroup:
			target, err := fault.ParseTarget(r.g, item)
			if err != nil {
				return err
			}
			more = fault.Parts{{Target: target}}
		}
		*parts = append(*parts, more.Without(*parts)...)
	}
	return nil
}

// addFailure adds to the sweep.
func (r *scenarioReader) addFailure(text string) error {
	if _, isGroup := r.groups[text]; isGroup || strings.Contains(text, groupPrefix) {
		var parts fault.Parts
		if err := r.addParts(&parts, text); err != nil {
			return err
		}
		text = parts.Name(r.g)
	}
	r.Fail = append(r.Fail, text)
	_, err := fault.Sweep(r.g, []string{text}, fault.Carrier)
	return err
}

// placedEvent is an event with the entry that it comes from.
type placedEvent struct {
	Event
	entry *syntax.Node
}

func (r *scenarioReader) readTimeline(n *syntax.Node) error {
	if len(r.Fail) > 0 {
		return errors.New("a scenario has either fail or a timeline, not both")
	}
	var placed []placedEvent
	err := scenario.Each(func(entry *syntax.Node) error {
		events, err := r.readEntry(entry)
		for _, e := range events {
			placed = append(placed, placedEvent{e, entry})
		}
		if len(placed) > maxEvents {
			return errTooManyEvents
		}
		return err
	})(n)
	if err != nil {
		return err
	}
	slices.SortStableFunc(placed, func(a, b placedEvent) int { return cmp.Compare(a.At, b.At) })
	events := make([]fault.Event, len(placed))
	for i, p := range placed {
		if events[i], err = p.resolve(r.g, p.Mode, nil); err != nil {
			return scenario.At(p.entry, err)
		}
		r.Timeline = append(r.Timeline, p.Event)
	}
	// The entry to blame ends the shortest start of the timeline that is wrong.
	upTo := func(i int) error {
		_, err := fault.Timeline(r.g, "", events[:i+1])
		return err
	}
	if i := sort.Search(len(events), func(i int) bool { return upTo(i) != nil }); i < len(events) {
		return scenario.At(placed[i].entry, upTo(i))
	}
	return nil
}

var errTooManyEvents = fmt.Errorf("the timeline goes past the limit of %d events", maxEvents)

// readEntry returns the events that one entry of a timeline stands for.
func (r *scenarioReader) readEntry(n *syntax.Node) ([]Event, error) {
	var (
		e                   Event
		fail, restore, flap fault.Parts
		lasts, down, up     time.Duration
		times               int
	)
	err := scenario.Mapping(n, "an event",
		scenario.Key("at", scenario.Time.Into(&e.At)),
		scenario.Key("fail", r.parts(&fail)),
		scenario.Key("restore", r.parts(&restore)),
		scenario.Key("flap", r.parts(&flap)),
		scenario.Key("mode", scenario.Text.Then(func(text string) error {
			e.Mode = text
			_, err := fault.ParseMode(text)
			return err
		})),
		scenario.Key("loss", scenario.Share.Into(&e.Loss)),
		scenario.Key("for", scenario.Span.Into(&lasts)),
		scenario.Key("down", scenario.Span.Into(&down)),
		scenario.Key("up", scenario.Span.Into(&up)),
		scenario.Key("times", scenario.Count.Into(&times)))
	flapping := len(flap) > 0
	switch {
	case err != nil:
		return nil, err
	case n.Get("at") == nil:
		return nil, errors.New(`an event needs a time, as in "at: 0ms"`)
	case flapping && n.Get("fail", "restore", "for") != nil:
		return nil, errors.New("a flap takes no fail, restore or for: make that another event")
	case flapping && (down == 0 || up == 0 || times == 0):
		return nil, errors.New("a flap needs down, up and times, as in {down: 50ms, up: 100ms, times: 3}")
	case !flapping && n.Get("down", "up", "times") != nil:
		return nil, errors.New("down, up and times belong to a flap")
	case !flapping && len(fail) == 0 && n.Get("mode", "loss", "for") != nil:
		return nil, errors.New("mode, loss and for need something to fail")
	case n.Get("loss") != nil && e.Loss == 0:
		return nil, errors.New("loss must be above 0; restore ends a loss")
	case max(e.At, lasts, down, up) > farFuture:
		return nil, fmt.Errorf("%v is too long for a timeline", max(e.At, lasts, down, up))
	case times > maxEvents:
		return nil, errTooManyEvents
	case !flapping:
		flap, down, times = fail, lasts, 1
	}
	e.Fail, e.Restore = flap.Name(r.g), restore.Name(r.g)
	var events []Event
	for range times {
		if events = append(events, e); down > 0 {
			events = append(events, Event{At: e.At + down, Restore: e.Fail})
		}
		e.At += down + up
	}
	return events, nil
}
