package scenario

import (
	"errors"
	"fmt"

	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/syntax"
)

func (r *loader) readExpectations(n *syntax.Node) error {
	asked, err := plan.FindFlows(r.graph, r.options.Flows)
	if err != nil {
		return err
	}
	return Each(func(n *syntax.Node) error { return r.readExpectation(n, asked) })(n)
}

func (r *loader) readExpectation(n *syntax.Node, asked plan.Asked) error {
	var e options.Expectation
	if err := Mapping(n, "an expectation", r.expectationKeys(&e)...); err != nil {
		return err
	}
	r.options.Expect = append(r.options.Expect, e)
	if _, err := plan.Rules(e, r.graph, asked); err != nil {
		return fmt.Errorf("expectation %d: %w", len(r.options.Expect), err)
	}
	return nil
}

func (r *loader) expectationKeys(e *options.Expectation) []Field {
	return r.keys(options.Fields(e), map[string]Reader{
		"loops": Text.Then(func(text string) error { return setLoops(e, text) }),
		"path":  func(n *syntax.Node) error { return r.readPath(e, n) },
	})
}

func setLoops(e *options.Expectation, text string) error {
	for _, f := range options.Fields(e) {
		if f.Key == "loops" && f.Means == text {
			options.Set(f, true)
			return nil
		}
	}
	return fmt.Errorf(`loops must be none or transient, not %.60q (a lasting loop is "outcome: looped")`, text)
}

func (r *loader) readPath(e *options.Expectation, n *syntax.Node) error {
	if n.Kind != syntax.List || len(n.Kids) < 2 {
		return errors.New("path must be a list of two or more routers, as in [A, B, C]")
	}
	return Each(r.router(func(name string) { e.Path = append(e.Path, name) }))(n)
}
