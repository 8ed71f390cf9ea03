package scenario

import (
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/syntax"
)

// keys returns a key for each of the options that a scenario can set. One is
// read as its kind says, unless own has a reader for it.
func (r *loader) keys(fields []options.Field, own map[string]Reader) []Field {
	var keys []Field
	for _, f := range fields {
		listed := slices.ContainsFunc(keys, func(key Field) bool { return key.Key == f.Key })
		if f.Key == "" || listed {
			continue
		}
		read := own[f.Key]
		if read == nil {
			read = r.readerOf(f)
		}
		keys = append(keys, Key(f.Key, read))
	}
	return keys
}

func (r *loader) readerOf(f options.Field) Reader {
	switch f.Kind {
	case options.KindText, options.KindLabel:
		return Text.IntoOption(f)
	case options.KindBool:
		return Bool.IntoOption(f)
	case options.KindTime:
		return Time.IntoOption(f)
	case options.KindSpan:
		return Span.IntoOption(f)
	case options.KindCount, options.KindMultiplier:
		return Count.IntoOption(f)
	case options.KindProbes:
		return Probes.IntoOption(f)
	case options.KindSeed:
		return Seed.IntoOption(f)
	case options.KindShare:
		return Share.IntoOption(f)
	case options.KindLoad:
		return Utilisation.IntoOption(f)
	case options.KindRate:
		return Rate.IntoOption(f)
	case options.KindRouter:
		return r.router(func(name string) { options.Set(f, name) })
	case options.KindDestination:
		return Text.Then(func(text string) error {
			options.Set(f, text)
			return plan.CheckDestination(r.graph, text)
		})
	case options.KindTexts:
		return textsReader(f)
	case options.KindTextMap:
		return textMapReader(f)
	case options.KindParts:
		return r.partsReader(f)
	case options.KindNested:
		return func(n *syntax.Node) error { return Mapping(n, f.Key, r.keys(f.Nested(), nil)...) }
	}
	panic(fmt.Sprintf("scenario: the key %s, of kind %q, has no reader", f.Key, f.Kind))
}

// router reads the name of a router that the network has.
func (r *loader) router(use func(name string)) Reader {
	return Text.Then(func(name string) error {
		use(name)
		_, err := r.graph.Find(name)
		return err
	})
}

func (r *loader) partsReader(f options.Field) Reader {
	return func(n *syntax.Node) error {
		var parts fault.Parts
		if err := r.parts(&parts)(n); err != nil {
			return err
		}
		options.Set(f, parts.Name(r.graph))
		return nil
	}
}

func textsReader(f options.Field) Reader {
	var texts []string
	return Each(Text.Then(func(text string) error {
		texts = append(texts, text)
		options.Set(f, texts)
		return nil
	}))
}

func textMapReader(f options.Field) Reader {
	return func(n *syntax.Node) error {
		texts, err := readTextMap(n)
		options.Set(f, texts)
		return err
	}
}

// readTextMap keeps each text exactly as it is written, since it may be a whole file.
func readTextMap(n *syntax.Node) (map[string]string, error) {
	if n.Kind != syntax.Map {
		return nil, fmt.Errorf("%s must be a mapping, as in {NAME: TEXT}", n.Key)
	}
	texts := map[string]string{}
	for _, kid := range n.Kids {
		var text string
		if kid.Kind != syntax.Scalar || kid.Source.Decode(&text) != nil {
			return nil, kid.Errorf("%.60q in %s must be text", kid.Key, n.Key)
		}
		texts[kid.Key] = text
	}
	return texts, nil
}
