package memory

import (
	"context"
	"runtime"
	"runtime/debug"
	"testing"
	"testing/fstest"
	"time"

	. "github.com/onsi/gomega"
)

func TestTheTightestLimitCounts(t *testing.T) {
	g := NewWithT(t)
	root := fstest.MapFS{}
	write := func(path, text string) { root[path] = &fstest.MapFile{Data: []byte(text)} }
	g.Expect(available(root)).To(Equal(unknown))

	write("proc/meminfo", "MemTotal: 99999999 kB\nMemAvailable:   20971520 kB\n")
	write("sys/fs/cgroup/memory.max", "max\n")
	write("proc/self/limits", "Max address space         unlimited            unlimited            bytes\nMax file locks 5 5\n")
	write("proc/self/status", "VmPeak: 9 kB\nVmSize:\t 1048576 kB\n")
	g.Expect(available(root).String()).To(Equal("the machine's available memory is 20 GB"))

	write("sys/fs/cgroup/memory.max", "4294967296\n")
	g.Expect(available(root).String()).To(Equal("the cgroup's memory.max is 4096 MB"))

	write("proc/self/limits", "Max address space         4294967296            unlimited            bytes\n")
	g.Expect(available(root).String()).To(Equal(`what "ulimit -v" leaves is 3072 MB`))
	g.Expect(physical(root).Bytes).To(BeEquivalentTo(4 << 30))
}

func TestGuardEndsTheContextOnlyWhenLiveDataFillsTheRoom(t *testing.T) {
	g := NewWithT(t)
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	ctx := Guard(t.Context(), Room{Bytes: 100 << 20, Limit: "the test's room"})
	runtime.GC()
	g.Consistently(ctx.Err, 2*guardInterval).Should(Succeed())

	data := make([]byte, 80<<20)
	runtime.GC()
	g.Eventually(ctx.Done(), 10*time.Second).Should(BeClosed())
	g.Expect(context.Cause(ctx)).To(And(MatchError(ErrExhausted), MatchError(ContainSubstring("the test's room is 100 MB"))))
	runtime.KeepAlive(data)
}
