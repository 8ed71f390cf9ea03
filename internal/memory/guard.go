package memory

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// ErrExhausted is the cause of a context that Guard has ended.
var ErrExhausted = errors.New("out of memory")

const guardInterval = 200 * time.Millisecond

// Guard keeps the whole process within the room, and is for a program's main
// function. It has the garbage collector work harder near the limit, unless
// GOMEMLIMIT is set. The context ends once the live data fills most of the room,
// while there is still enough left to stop in good order.
func Guard(ctx context.Context, room Room) context.Context {
	if room == unknown {
		return ctx
	}
	if debug.SetMemoryLimit(-1) == math.MaxInt64 {
		debug.SetMemoryLimit(room.Bytes / 100 * 85)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		for ctx.Err() == nil {
			time.Sleep(guardInterval)
			metrics.Read(live)
			if used := int64(live[0].Value.Uint64()); used > room.Bytes/100*75 {
				cancel(fmt.Errorf("%w: %s are in use, and %v; try --summary, --core or --shard", ErrExhausted, Size(used), room))
			}
		}
	}()
	return ctx
}
