package main

import (
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/term"

	"github.com/faultline-net/faultline/harness"
)

// printable keeps text from a user's file from steering the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && !unicode.IsGraphic(r) {
			return '?'
		}
		return r
	}, s)
}

// console shows progress on standard error: as one changing line in a terminal,
// and as a line now and then in a log.
type console struct {
	terminal bool

	mu      sync.Mutex // guards the rest
	shown   time.Time
	hanging bool // a progress line awaits its erasure
}

func newConsole() *console {
	return &console{terminal: term.IsTerminal(int(os.Stderr.Fd())) && os.Getenv("TERM") != "dumb", shown: time.Now()}
}

func (c *console) progress(p harness.Progress) {
	c.mu.Lock()
	defer c.mu.Unlock()
	every := 5 * time.Second
	if c.terminal {
		every = 100 * time.Millisecond
	}
	// A step of the set-up may be the last word for a while, so a terminal always gets it.
	if time.Since(c.shown) < every && (!c.terminal || p.Total > 0) {
		return
	}
	c.shown = time.Now()
	line := p.Doing
	if p.Total > 0 {
		line = fmt.Sprintf("%d/%d %s", p.Done, p.Total, line)
	}
	if p.Scheme != "" {
		line = p.Scheme + ": " + line
	}
	if line = printable(line); !c.terminal {
		fmt.Fprintln(os.Stderr, line)
		return
	}
	if width, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && width > 0 && len(line) >= width {
		line = line[:width-1]
	}
	fmt.Fprint(os.Stderr, "\r\x1b[K", line)
	c.hanging = true
}

func (c *console) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.hanging {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
		c.hanging = false
	}
}

func (c *console) warn(message string) {
	c.clear()
	fmt.Fprintln(os.Stderr, "warning:", printable(message))
}

// logger returns the log of --verbose.
func (c *console) logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(c, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

// Write shows a line of the log in place of the progress line.
func (c *console) Write(line []byte) (int, error) {
	c.clear()
	return os.Stderr.Write(line)
}
