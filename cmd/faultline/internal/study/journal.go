package study

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"

	"go.yaml.in/yaml/v3"
)

// journal keeps the outcome of each finished case as a line of JSON, so that a
// study can carry on where it stopped. It is safe for concurrent use.
type journal struct {
	// known is what earlier runs left. It never changes.
	known map[string]Outcome

	mu   sync.Mutex // guards file
	file *os.File
}

type journalEntry struct {
	Key string `json:"key"`
	Outcome
}

// openJournal never removes an entry. A later one for the same case overrides it.
func openJournal(path string) (*journal, error) {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	j := &journal{known: map[string]Outcome{}}
	for line := range bytes.Lines(data) {
		var entry journalEntry
		// A kill can cut a line short. Its case is then run again.
		if json.Unmarshal(line, &entry) == nil {
			j.known[entry.Key] = entry.Outcome
		}
	}
	j.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return nil, err
	}
	if len(data) > 0 && !bytes.HasSuffix(data, []byte("\n")) {
		if _, err := j.file.WriteString("\n"); err != nil {
			return nil, errors.Join(err, j.file.Close())
		}
	}
	return j, nil
}

func (j *journal) add(key string, outcome Outcome) error {
	line, err := json.Marshal(journalEntry{Key: key, Outcome: outcome})
	if err != nil {
		return err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	_, err = j.file.Write(append(line, '\n'))
	return err
}

func (j *journal) close() error { return j.file.Close() }

// keys returns a key for each case, which changes with anything that its outcome
// depends on: its description, the files that it names, and the program itself.
func (s *Study) keys() ([]string, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	files := fileSums{}
	keys := make([]string, len(s.cases))
	for i, c := range s.cases {
		factors := c.factors()
		delete(factors, bySweep)
		delete(factors, byTopology)
		sum := sha256.New()
		fmt.Fprintln(sum, describe(factors), c.topology.source, c.wanted)
		for _, n := range c.sweep.fixed {
			text, err := yaml.Marshal(n.Source)
			if err != nil {
				return nil, err
			}
			fmt.Fprintln(sum, n.Key, string(text))
		}
		for _, path := range append(s.filesOf(c), program) {
			fileSum, err := files.of(path)
			if err != nil {
				return nil, err
			}
			fmt.Fprintln(sum, fileSum)
		}
		keys[i] = hex.EncodeToString(sum.Sum(nil)[:12])
	}
	return keys, nil
}

// filesOf lists the paths that a case may read. Most of them are no file.
func (s *Study) filesOf(c *Case) []string {
	paths := []string{c.topology.path}
	for _, set := range c.settings {
		paths = append(paths, s.locate(set.value), set.value)
	}
	for _, value := range optionValues(c.scheme) {
		paths = append(paths, s.locate(value), value)
	}
	return paths
}

// fileSums remembers the checksum of each file. What is not a file has an empty one.
type fileSums map[string]string

func (f fileSums) of(path string) (string, error) {
	known, found := f[path]
	if found {
		return known, nil
	}
	f[path] = ""
	if !isFile(path) {
		return "", nil
	}
	file, err := os.Open(path)
	if err != nil {
		return "", badInput(err)
	}
	defer file.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, file); err != nil {
		return "", err
	}
	f[path] = hex.EncodeToString(sum.Sum(nil))
	return f[path], nil
}
