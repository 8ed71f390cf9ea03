// Package journal writes a sweep's trials to disk as they finish, so that a run
// that is killed can be resumed.
//
// The file has one JSON value a line: a header, and then one entry a trial.
package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/reports"
)

const name = "journal.jsonl"

type header struct {
	Format int `json:"format"`
	// Sweep is the same for two runs that may be joined.
	Sweep string `json:"sweep"`
}

type entry struct {
	Run     int             `json:"run"`
	Failure reports.Failure `json:"failure"`
}

type key struct{ run, index int }

// Journal is safe for concurrent use. A nil Journal holds and keeps nothing.
type Journal struct {
	done map[key]reports.Failure
	mu   sync.Mutex // orders the writes
	file *os.File
	// SetAside is where an unfinished journal went that was not resumed.
	SetAside string
}

// Open starts the journal in dir, or with resume carries on with the one there, if any.
func Open(dir, sweep string, resume bool) (*Journal, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, name)
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	j := &Journal{file: file, done: map[key]reports.Failure{}}
	if err := j.start(path, header{reports.Format, sweep}, resume); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return j, nil
}

func (j *Journal) start(path string, h header, resume bool) error {
	if errors.Is(unix.Flock(int(j.file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		return fmt.Errorf("another run is writing to %s; give each its own --out", filepath.Dir(path))
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	// A kill may have cut the last line short.
	data = data[:bytes.LastIndexByte(data, '\n')+1]
	switch {
	case bytes.Count(data, []byte("\n")) < 2:
		data = nil
	case resume:
		if err := j.read(data, h); err != nil {
			return fmt.Errorf("resuming from %s: %w", path, err)
		}
	default:
		j.SetAside = path + ".old"
		if err := os.WriteFile(j.SetAside, data, 0o666); err != nil {
			return err
		}
		data = nil
	}
	if err := j.file.Truncate(int64(len(data))); err != nil || len(data) > 0 {
		return err
	}
	return json.NewEncoder(j.file).Encode(h)
}

func (j *Journal) read(data []byte, want header) error {
	lines := json.NewDecoder(bytes.NewReader(data))
	var h header
	if err := lines.Decode(&h); err != nil {
		return fmt.Errorf("line 1: %w", err)
	}
	if h != want {
		return errors.New("it is of another topology, other options or another version; repeat the same command, or leave out --resume")
	}
	for line := 2; lines.More(); line++ {
		var e entry
		if err := lines.Decode(&e); err != nil {
			return fmt.Errorf("line %d: %w", line, err)
		}
		// An inconclusive trial deserves another chance.
		if e.Failure.Inconclusive == "" {
			j.done[key{e.Run, e.Failure.Index}] = e.Failure
		}
	}
	return nil
}

// Done returns a trial that an earlier run finished.
func (j *Journal) Done(run, index int) (reports.Failure, bool) {
	if j == nil {
		return reports.Failure{}, false
	}
	f, ok := j.done[key{run, index}]
	return f, ok
}

// Add records a finished trial.
func (j *Journal) Add(run int, f reports.Failure) error {
	if j == nil {
		return nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	return json.NewEncoder(j.file).Encode(entry{run, f})
}

// Close leaves the journal for a later run, or removes it if the sweep is finished.
func (j *Journal) Close(finished bool) error {
	if j == nil {
		return nil
	}
	var err error
	if finished {
		err = os.Remove(j.file.Name())
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return errors.Join(err, j.file.Close())
}
