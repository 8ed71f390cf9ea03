package testenv

import (
	"path/filepath"
	"runtime"
	"testing"
)

// outcome is a T that notes how a test would have ended.
type outcome string

func (*outcome) Helper() {}

func (o *outcome) Skipf(string, ...any) {
	*o = "skipped"
	runtime.Goexit()
}

func (o *outcome) Fatalf(string, ...any) {
	*o = "failed"
	runtime.Goexit()
}

func outcomeOf(test func(T)) outcome {
	o := outcome("ran")
	done := make(chan struct{})
	go func() {
		defer close(done)
		test(&o)
	}()
	<-done
	return o
}

func TestOnlyAnAbsentCorpusMaySkipUnderCI(t *testing.T) {
	present := t.TempDir()
	absent := filepath.Join(present, "absent")
	for name, c := range map[string]struct {
		ci, data string
		test     func(T)
		want     outcome
	}{
		"no program":          {"", "", func(t T) { Program(t, absent) }, "skipped"},
		"no program under CI": {"true", "", func(t T) { Program(t, absent) }, "failed"},
		"no corpus under CI":  {"true", "", func(t T) { corpus(t, absent) }, "skipped"},
		"a corpus":            {"true", "", func(t T) { corpus(t, present) }, "ran"},
		"a corpus by name":    {"true", present, func(t T) { corpus(t, absent) }, "ran"},
		"a wrong name":        {"", absent, func(t T) { corpus(t, present) }, "failed"},
	} {
		t.Setenv("CI", c.ci)
		t.Setenv("FAULTLINE_DATA", c.data)
		if got := outcomeOf(c.test); got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}
