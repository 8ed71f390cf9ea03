package main

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
)

func TestProgressShowsTheTimeLeft(t *testing.T) {
	g := NewWithT(t)
	p := harness.Progress{Scheme: "mrc", Doing: "link:a:b", Done: 3, Total: 37}
	g.Expect(progressLine(p, 0)).To(Equal("mrc: 3/37 link:a:b"))
	p.Left = 42 * time.Second
	g.Expect(progressLine(p, 0)).To(Equal("mrc: 3/37, about 42s left: link:a:b"))
	g.Expect(progressLine(p, 2*time.Second)).To(Equal("mrc: 3/37, about 40s left: link:a:b (2s so far)"))
	p.Left = 70*time.Minute + 10*time.Second
	g.Expect(progressLine(p, 0)).To(ContainSubstring("about 1h10m left"))
}

func TestALogShowsWhatASlowStartWaitsFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		c := &console{out: &out, shown: time.Now()}
		c.progress(harness.Progress{Scheme: "frr-ospf", Doing: "building the lab"})
		c.progress(harness.Progress{Scheme: "frr-ospf", Doing: "waiting"})
		time.Sleep(15 * time.Second)
		c.warn("careful")
		time.Sleep(10 * time.Second)
		c.clear()
		time.Sleep(time.Minute)
		NewWithT(t).Expect(out.String()).To(Equal("frr-ospf: waiting (10s so far)\nwarning: careful\nfrr-ospf: waiting (20s so far)\n"))
	})
}
