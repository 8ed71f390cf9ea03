// Package memory finds out how much more memory this process can have, so that
// work that would not fit is refused in words, and not ended by a crash.
package memory

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"strconv"
	"strings"
)

// Room is an amount of memory that is free to use.
type Room struct {
	Bytes int64
	// Limit names what sets the amount.
	Limit string
}

// unknown is the room on a system that has no /proc.
var unknown = Room{Bytes: math.MaxInt64, Limit: "no known limit"}

// String gives the room as the end of a sentence.
func (r Room) String() string { return fmt.Sprintf("%s is %s", r.Limit, Size(r.Bytes)) }

// Size writes a number of bytes for people.
func Size(bytes int64) string {
	if bytes < 10<<30 {
		return fmt.Sprintf("%d MB", bytes>>20)
	}
	return fmt.Sprintf("%d GB", bytes>>30)
}

// Physical returns the room for this process, its children and the kernel together.
func Physical() Room { return physical(os.DirFS("/")) }

// Available returns the room for this process's own data.
func Available() Room { return available(os.DirFS("/")) }

func physical(root fs.FS) Room {
	room := unknown
	if kb, ok := readNumber(root, "proc/meminfo", "MemAvailable:"); ok {
		room = Room{Bytes: kb << 10, Limit: "the machine's available memory"}
	}
	if limit, ok := readNumber(root, "sys/fs/cgroup/memory.max", ""); ok && limit < room.Bytes {
		room = Room{Bytes: limit, Limit: "the cgroup's memory.max"}
	}
	return room
}

func available(root fs.FS) Room {
	room := physical(root)
	limit, limited := readNumber(root, "proc/self/limits", "Max address space")
	if !limited {
		return room
	}
	usedKB, _ := readNumber(root, "proc/self/status", "VmSize:")
	if left := max(limit-usedKB<<10, 0); left < room.Bytes {
		room = Room{Bytes: left, Limit: `what "ulimit -v" leaves`}
	}
	return room
}

// readNumber reads the number that follows a label in a file. A word such as
// "unlimited" is no number.
func readNumber(root fs.FS, path, label string) (int64, bool) {
	data, err := fs.ReadFile(root, path)
	if err != nil {
		return 0, false
	}
	_, rest, _ := strings.Cut(string(data), label)
	words := strings.Fields(rest)
	if len(words) == 0 {
		return 0, false
	}
	number, err := strconv.ParseInt(words[0], 10, 64)
	return number, err == nil
}
