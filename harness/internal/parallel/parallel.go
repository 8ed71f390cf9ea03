// Package parallel runs numbered jobs side by side.
package parallel

import (
	"context"
	"errors"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// Cores is the width for jobs that keep a core busy.
func Cores() int { return runtime.NumCPU() }

// Waiting is the width for jobs that mostly wait for the kernel. Opening or
// closing a packet socket waits out an RCU grace period of 10 to 20 ms, and
// those that wait at once share one.
const Waiting = 256

// Each calls job for 0 to n-1, width at a time. It starts no more after an error
// or once ctx is done.
func Each[I ~int | ~int32](ctx context.Context, n, width int, job func(I) error) error {
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(width)
	for i := 0; i < n && failed.Err() == nil; i++ {
		group.Go(func() error {
			// Another may have failed while this one waited for its place.
			if failed.Err() != nil {
				return nil
			}
			return job(I(i))
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return context.Cause(ctx)
}

// All calls job for every item, whatever the others return. It suits cleaning up.
func All[T any](items []T, job func(T) error) error {
	errs := make([]error, len(items))
	_ = Each(context.Background(), len(items), Waiting, func(i int) error {
		errs[i] = job(items[i])
		return nil
	})
	return errors.Join(errs...)
}
