package parallel_test

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/parallel"
)

func TestEachRunsEveryJobOnceAndWidthAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		calls := make([]int, 12)
		start := time.Now()
		g.Expect(parallel.Each(t.Context(), len(calls), 3, func(i int) error {
			calls[i]++
			time.Sleep(time.Second)
			return nil
		})).To(Succeed())
		g.Expect(calls).To(HaveEach(1))
		g.Expect(time.Since(start)).To(Equal(4 * time.Second))
	})
}

func TestEachStopsEarly(t *testing.T) {
	stop := errors.New("stop")
	for name, interrupt := range map[string]func(context.CancelCauseFunc) error{
		"a job fails": func(context.CancelCauseFunc) error { return stop },
		"the context ends": func(cancel context.CancelCauseFunc) error {
			cancel(stop)
			return nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			g := NewWithT(t)
			ctx, cancel := context.WithCancelCause(t.Context())
			defer cancel(nil)
			var started atomic.Int32
			g.Expect(parallel.Each(ctx, 100, 1, func(i int) error {
				started.Add(1)
				if i == 4 {
					return interrupt(cancel)
				}
				return nil
			})).To(MatchError(stop))
			// One more job may have been waiting for its turn already.
			g.Expect(started.Load()).To(BeElementOf(int32(5), int32(6)))
		})
	}
}

func TestAllKeepsEveryError(t *testing.T) {
	first := errors.New("first")
	last := errors.New("last")
	items := make([]error, 1000)
	items[0] = first
	items[999] = last
	err := parallel.All(items, func(item error) error { return item })
	NewWithT(t).Expect(err).To(And(MatchError(first), MatchError(last)))
}
