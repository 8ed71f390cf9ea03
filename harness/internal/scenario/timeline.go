package scenario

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
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// maxEvents bounds a timeline with its flaps spelt out.
	maxEvents = 10_000
	// farFuture is well past the end of any timeline, and keeps sums of times from overflowing.
	farFuture   = time.Hour
	groupPrefix = "group:"
)

var groupName = regexp.MustCompile(`^[A-Za-z0-9_.-]+$`)

func (r *loader) readGroups(n *syntax.Node) error {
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
			return At(group, err)
		}
		if len(parts) == 0 {
			return group.Errorf("group %s is empty", group.Key)
		}
		r.groups[group.Key] = parts
	}
	return nil
}

// parts reads links, routers and groups, in a list or joined with "+".
func (r *loader) parts(parts *fault.Parts) Reader {
	return Each(Text.Then(func(text string) error { return r.addParts(parts, text) }))
}

// addParts adds each thing once, since groups may overlap.
func (r *loader) addParts(parts *fault.Parts, text string) error {
	for _, item := range fault.Split(r.graph, text) {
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
			target, err := fault.ParseTarget(r.graph, item)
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
func (r *loader) addFailure(text string) error {
	_, isGroup := r.groups[text]
	if isGroup || strings.Contains(text, groupPrefix) {
		var parts fault.Parts
		if err := r.addParts(&parts, text); err != nil {
			return err
		}
		text = parts.Name(r.graph)
	}
	r.options.Fail = append(r.options.Fail, text)
	_, err := fault.Sweep(r.graph, []string{text}, fault.Carrier)
	return err
}

// placedEvent is an event with the entry that it comes from.
type placedEvent struct {
	event options.Event
	entry *syntax.Node
}

func (r *loader) readTimeline(n *syntax.Node) error {
	if len(r.options.Fail) > 0 {
		return errors.New("a scenario has either fail or a timeline, not both")
	}
	var placed []placedEvent
	err := Each(func(entry *syntax.Node) error {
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
	slices.SortStableFunc(placed, func(a, b placedEvent) int { return cmp.Compare(a.event.At, b.event.At) })
	events := make([]fault.Event, len(placed))
	for i, p := range placed {
		events[i], err = plan.Event(r.graph, p.event, "")
		if err != nil {
			return At(p.entry, err)
		}
		r.options.Timeline = append(r.options.Timeline, p.event)
	}
	// The entry to blame ends the shortest start of the timeline that is wrong.
	upTo := func(i int) error {
		_, err := fault.Timeline(r.graph, "", events[:i+1])
		return err
	}
	wrong := sort.Search(len(events), func(i int) bool { return upTo(i) != nil })
	if wrong < len(events) {
		return At(placed[wrong].entry, upTo(wrong))
	}
	return r.checkDurations(placed, events)
}

// checkDurations refuses a "for" or a flap whose end would also take back what another entry
// set or ran, or a failure of a link that it only set.
func (r *loader) checkDurations(placed []placedEvent, events []fault.Event) error {
	var active fault.Parts
	origins := map[fault.Part]*syntax.Node{}
	for i, e := range events {
		entry := placed[i].entry
		next := e.Apply(active)
		for _, ended := range active.Without(next) {
			isChange := ended.Kind == fault.Setting || ended.Kind == fault.Command || entry.Get("set") != nil
			if isChange && origins[ended] != entry && entry.Get("restore") == nil {
				return entry.Errorf("its end would also take back what another event does to %s; restore that, and then do again what is to stay", ended.Name(r.graph))
			}
		}
		for _, p := range e.Fail {
			origins[p] = entry
		}
		active = next
	}
	return nil
}

var errTooManyEvents = fmt.Errorf("the timeline goes past the limit of %d events", maxEvents)

// entry is one entry of a timeline, which may stand for several events.
type entry struct {
	event options.Event
	// lasts is how long until what fails is restored.
	lasts time.Duration
	// flap goes down so many times, and stays down and up for so long.
	flap     fault.Parts
	down, up time.Duration
	times    int
}

// entryKeys lists an event's own keys, and the shorthands that only a file has.
func (r *loader) entryKeys(e *entry) []Field {
	return append(r.keys(options.Fields(&e.event), nil),
		Key("flap", r.parts(&e.flap)),
		Key("for", Span.Into(&e.lasts)),
		Key("down", Span.Into(&e.down)),
		Key("up", Span.Into(&e.up)),
		Key("times", Count.Into(&e.times)))
}

// readEntry returns the events that one entry of a timeline stands for.
func (r *loader) readEntry(n *syntax.Node) ([]options.Event, error) {
	var e entry
	if err := Mapping(n, "an event", r.entryKeys(&e)...); err != nil {
		return nil, err
	}
	if err := e.check(n); err != nil {
		return nil, err
	}
	return e.events(r.graph), nil
}

// check refuses keys of n that do not go together.
func (e *entry) check(n *syntax.Node) error {
	flapping := len(e.flap) > 0
	longest := max(e.event.At, e.lasts, e.down, e.up)
	switch {
	case n.Get("at") == nil:
		return errors.New(`an event needs a time, as in "at: 0ms"`)
	case flapping && n.Get("fail", "restore", "for", "set", "run") != nil:
		return errors.New("a flap takes no fail, restore or for, and no set or run: make that another event")
	case flapping && (e.down == 0 || e.up == 0 || e.times == 0):
		return errors.New("a flap needs down, up and times, as in {down: 50ms, up: 100ms, times: 3}")
	case !flapping && n.Get("down", "up", "times") != nil:
		return errors.New("down, up and times belong to a flap")
	case !flapping && e.event.Fail == "" && (n.Get("mode") != nil || (e.restores() == "" && n.Get("loss", "for") != nil)):
		return errors.New("mode, loss and for need something to fail; for also ends a set, or a run that has an undo")
	case n.Get("loss") != nil && e.event.Loss == 0:
		return errors.New("loss must be above 0; restore ends a loss")
	case longest > farFuture:
		return fmt.Errorf("%v is too long for a timeline", longest)
	case e.times > maxEvents:
		return errTooManyEvents
	}
	return nil
}

// restores names what takes the entry's event back.
func (e *entry) restores() string {
	names := []string{e.event.Fail, e.event.Set}
	if e.event.Undo != "" {
		names = append(names, "command:"+e.event.Node)
	}
	return strings.Join(slices.DeleteFunc(names, func(name string) bool { return name == "" }), "+")
}

func (e *entry) events(g *topologies.Graph) []options.Event {
	event := e.event
	restoration := func(after time.Duration) options.Event {
		return options.Event{At: event.At + after, Restore: e.restores()}
	}
	if e.lasts > 0 {
		return []options.Event{event, restoration(e.lasts)}
	}
	if len(e.flap) == 0 {
		return []options.Event{event}
	}
	e.event.Fail = e.flap.Name(g)
	event.Fail = e.event.Fail
	var events []options.Event
	for range e.times {
		events = append(events, event, restoration(e.down))
		event.At += e.down + e.up
	}
	return events
}
