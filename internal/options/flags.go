package options

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/faultline-net/faultline/topologies"
)

// Flags are the flags of one command. Each changes the options only if it is
// given, so that flags override a scenario and leave the rest of it alone.
type Flags struct {
	set *pflag.FlagSet
	// edits holds what each flag does to the options, by its name.
	edits map[string]edit
}

// edit applies a flag's value to o, whose field for that flag is f.
type edit func(o *Options, f Field) error

// NewFlags returns flags that will be defined in set.
func NewFlags(set *pflag.FlagSet) *Flags {
	return &Flags{set: set, edits: map[string]edit{}}
}

// Define adds an option's flag.
func (fl *Flags) Define(f Field) {
	fl.edits[f.Flag] = fl.define(f, f.Flag, usageOf(f))
}

// Apply changes the options whose flags were given.
func (fl *Flags) Apply(o *Options) error {
	if fl.set.Changed("fail") {
		o.Timeline = nil
	}
	return fl.apply(o, o.All())
}

func (fl *Flags) apply(o *Options, fields []Field) error {
	for _, f := range fields {
		apply := fl.edits[f.Flag]
		if apply == nil || !fl.set.Changed(f.Flag) {
			continue
		}
		if err := apply(o, f); err != nil {
			return fmt.Errorf("--%s: %w", f.Flag, err)
		}
	}
	return nil
}

// ApplyTo is Apply for the fields of any struct of options.
func (fl *Flags) ApplyTo(fields []Field) error { return fl.apply(nil, fields) }

// usageOf words a flag's help as pflag wants it.
func usageOf(f Field) string {
	usage := strings.NewReplacer("<", "`", ">", "`").Replace(f.Help)
	if len(f.Choices) > 0 {
		usage += fmt.Sprintf(": %s (default), %s", f.Choices[0], strings.Join(f.Choices[1:], ", "))
	}
	return usage
}

func (fl *Flags) define(f Field, name, usage string) edit {
	switch name {
	case "max-outage":
		return limit(fl.set.String(name, "", usage), "")
	case "max-restore-outage":
		return limit(fl.set.String(name, "", usage), PhaseRestoration)
	case "bfd":
		text := fl.set.String(name, "", usage)
		return func(o *Options, _ Field) error { return o.BFD.parse(*text) }
	}
	switch f.Kind {
	case KindTime:
		return parsed(fl.set.String(name, "", usage), time.ParseDuration)
	case KindShare:
		return parsed(fl.set.String(name, "", usage), parseShare)
	case KindRate:
		return parsed(fl.set.String(name, "", usage), topologies.ParseRate)
	case KindTextMap:
		return added(fl.set.StringArray(name, nil, usage))
	}
	switch f.Value.Interface().(type) {
	case string:
		return stored(fl.set.String(name, "", usage))
	case []string:
		return stored(fl.set.StringArray(name, nil, usage))
	case bool:
		return stored(fl.set.Bool(name, false, usage))
	case int:
		return stored(fl.set.Int(name, 0, usage))
	case uint64:
		return stored(fl.set.Uint64(name, 0, usage))
	case float64:
		return stored(fl.set.Float64(name, 0, usage))
	case time.Duration:
		return stored(fl.set.Duration(name, 0, usage))
	}
	panic(fmt.Sprintf("options: no flag can set %s, a %v", f.Name, f.Value.Type()))
}

// stored is the edit of a flag that pflag has parsed.
func stored[T any](value *T) edit {
	return func(_ *Options, f Field) error {
		Set(f, *value)
		return nil
	}
}

// parsed is the edit of a flag whose text parse reads.
func parsed[T any](text *string, parse func(string) (T, error)) edit {
	return func(_ *Options, f Field) error {
		value, err := parse(*text)
		if err != nil {
			return err
		}
		Set(f, value)
		return nil
	}
}

// added is the edit of a flag whose KEY=VALUE items join those that are there.
func added(items *[]string) edit {
	return func(_ *Options, f Field) error {
		all := map[string]string{}
		maps.Copy(all, f.Value.Interface().(map[string]string))
		for _, item := range *items {
			key, value, found := strings.Cut(item, "=")
			if !found {
				return fmt.Errorf("want KEY=VALUE, not %q", item)
			}
			all[strings.TrimSpace(key)] = strings.TrimSpace(value)
		}
		Set(f, all)
		return nil
	}
}

// limit is the edit of a limit on outage. In its field zero means no limit, so a
// limit of zero becomes an expectation.
func limit(text *string, phase string) edit {
	return func(o *Options, f Field) error {
		longest, err := time.ParseDuration(*text)
		if err != nil {
			return err
		}
		Set(f, longest)
		if longest == 0 {
			o.Expect = append(slices.Clip(o.Expect), Expectation{MaxOutage: &longest, Phase: phase})
		}
		return nil
	}
}

func parseShare(text string) (float64, error) {
	number, percent := strings.CutSuffix(text, "%")
	share, err := strconv.ParseFloat(number, 64)
	if err != nil {
		return 0, fmt.Errorf("want a share such as 0.01 or 1%%, not %q", text)
	}
	if percent {
		share /= 100
	}
	return share, nil
}

// parse reads "3x10ms" or "10ms".
func (b *BFD) parse(text string) error {
	count, every, both := strings.Cut(strings.ReplaceAll(text, "×", "x"), "x")
	if !both {
		count = "3"
		every = text
	}
	multiplier, countErr := strconv.Atoi(count)
	interval, intervalErr := time.ParseDuration(every)
	if countErr != nil || intervalErr != nil || multiplier <= 0 || interval <= 0 {
		return fmt.Errorf("want a multiplier and an interval such as 3x10ms, not %q", text)
	}
	b.Multiplier = multiplier
	b.Interval = interval
	return nil
}
