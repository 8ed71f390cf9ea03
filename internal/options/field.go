package options

import (
	"reflect"
	"strings"
	"time"
)

// Group says which commands take an option's flag.
type Group string

// The groups.
const (
	// GroupNetwork says what to build. Every command that takes a topology has it.
	GroupNetwork Group = "network"
	// GroupLab says how to build it.
	GroupLab Group = "lab"
	// GroupProbes says how to measure.
	GroupProbes Group = "probes"
	// GroupSweep says what to break, what must hold and what to keep.
	GroupSweep Group = "sweep"
)

// Scope says where an option is kept.
type Scope string

// The scopes.
const (
	// ScopeResult is the default. The option can change the result, so the result
	// records it, and --resume and merge refuse another value. Written scenarios have it.
	ScopeResult Scope = ""
	// ScopeGraph shapes the graph, which results and written scenarios hold in its place.
	ScopeGraph Scope = "graph"
	// ScopeScenario is written to scenarios, and may differ between the parts of one sweep.
	ScopeScenario Scope = "scenario"
	// ScopeLocal concerns only this invocation.
	ScopeLocal Scope = "local"
	// ScopeGo can be given only in Go.
	ScopeGo Scope = "go"
	// ScopeInternal is not for users.
	ScopeInternal Scope = "internal"
)

// Kind says what values an option takes.
type Kind string

// The kinds that follow from a field's type.
const (
	KindText    Kind = "text"
	KindTexts   Kind = "texts"
	KindTextMap Kind = "text map"
	KindBool    Kind = "bool"
	// KindSpan is a time above zero.
	KindSpan Kind = "span"
	// KindCount is a whole number from 1.
	KindCount Kind = "count"
	KindSeed  Kind = "seed"
	// KindNested is a struct of more options.
	KindNested Kind = "nested"
)

// The kinds that a tag must name.
const (
	// KindLabel is text for people, which may look like a number.
	KindLabel Kind = "label"
	// KindTime is a time that may be zero.
	KindTime Kind = "time"
	// KindProbes is a whole number from 0.
	KindProbes Kind = "probes"
	// KindMultiplier is BFD's, from 1 to 255.
	KindMultiplier Kind = "multiplier"
	// KindShare lies between 0 and 1.
	KindShare Kind = "share"
	// KindLoad is a share above 0, which may be more than 1.
	KindLoad Kind = "load"
	// KindRate is in bit/s.
	KindRate   Kind = "rate"
	KindRouter Kind = "router"
	// KindDestination is a router, an address or a prefix.
	KindDestination Kind = "destination"
	// KindParts names links and routers.
	KindParts Kind = "parts"
	// KindOwn has its own reader in package scenario, and its own definition in the schema.
	KindOwn Kind = "own"
)

// Field is one option: what its tags say, and where its value is.
type Field struct {
	// Name is the field's in Go.
	Name     string
	Key      string
	Flag     string
	Group    Group
	Scope    Scope
	Kind     Kind
	Help     string
	Choices  []string
	Noun     string
	Means    string
	Required bool
	// Value can be set.
	Value reflect.Value
}

// Fields lists the options of an Options, or of one of the structs within it.
func Fields[T any](of *T) []Field {
	return fieldsOf(reflect.ValueOf(of).Elem(), Field{})
}

// Nested lists the options within a field of KindNested.
func (f Field) Nested() []Field {
	if f.Kind != KindNested {
		return nil
	}
	return fieldsOf(f.Value, f)
}

// All lists the options, each followed by those that are nested in it.
func (o *Options) All() []Field {
	var all []Field
	for _, f := range Fields(o) {
		all = append(all, f)
		all = append(all, f.Nested()...)
	}
	return all
}

// Clear puts the options of a group back to their defaults.
func (o *Options) Clear(group Group) {
	for _, f := range Fields(o) {
		if f.Group == group {
			f.Value.SetZero()
		}
	}
}

func fieldsOf(value reflect.Value, parent Field) []Field {
	var fields []Field
	for i := range value.NumField() {
		declared := value.Type().Field(i)
		tag := func(name, otherwise string) string {
			text, given := declared.Tag.Lookup(name)
			if !given {
				return otherwise
			}
			return text
		}
		f := Field{
			Name:     declared.Name,
			Key:      tag("key", ""),
			Flag:     tag("flag", ""),
			Group:    Group(tag("group", string(parent.Group))),
			Scope:    Scope(tag("scope", string(parent.Scope))),
			Kind:     Kind(tag("kind", string(kindOf(declared.Type)))),
			Help:     tag("help", ""),
			Choices:  strings.Fields(tag("choices", "")),
			Noun:     tag("noun", tag("key", "")),
			Means:    tag("means", ""),
			Required: tag("required", "") != "",
			Value:    value.Field(i),
		}
		if f.Scope != ScopeGo && f.Scope != ScopeInternal {
			fields = append(fields, f)
		}
	}
	return fields
}

// kindOf returns the kind that a type has unless a tag says otherwise, or "".
func kindOf(t reflect.Type) Kind {
	switch t {
	case reflect.TypeFor[time.Duration]():
		return KindSpan
	case reflect.TypeFor[[]string]():
		return KindTexts
	case reflect.TypeFor[map[string]string]():
		return KindTextMap
	}
	switch t.Kind() {
	case reflect.String:
		return KindText
	case reflect.Bool:
		return KindBool
	case reflect.Int:
		return KindCount
	case reflect.Uint64:
		return KindSeed
	case reflect.Struct:
		return KindNested
	}
	return ""
}

// Set stores a value in a field, behind a new pointer if the field is one.
func Set[T any](f Field, value T) {
	target := f.Value
	if target.Kind() == reflect.Pointer {
		target.Set(reflect.New(target.Type().Elem()))
		target = target.Elem()
	}
	target.Set(reflect.ValueOf(value).Convert(target.Type()))
}
