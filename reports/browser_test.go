package reports_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/reports"
)

// The smallest screen on which the answer must show without scrolling.
const screenWidth, screenHeight = 1280, 720

// startBrowser starts a headless Chromium that can resolve no name.
func startBrowser(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	if err := chromedp.Do(ctx, chromedp.EmulateViewport(screenWidth, screenHeight)); err != nil {
		t.Fatalf("starting Chromium: %v", err)
	}
	return ctx
}

// tab is a report open in the browser.
type tab struct {
	*testing.T
	ctx context.Context
}

// open shows the result's report. The test fails if the page writes to the
// console, as it does on an exception, a malformed shape or a refused request.
func open(t *testing.T, ctx context.Context, r *reports.Result) tab {
	t.Helper()
	file := filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(file, []byte(render(t, reports.WriteHTML, r)), 0o644); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	p, console := tab{t, ctx}, chromedp.Console(ctx)
	t.Cleanup(func() {
		defer cancel()
		const last = "end of test"
		evaluate[bool](p, "!console.log(%q)", last)
		for message, err := range console {
			if err != nil || message.Text == last {
				break
			}
			t.Errorf("console: %v", message)
		}
	})
	p.do(chromedp.Navigate("file://" + file))
	p.ready()
	return p
}

func (p tab) ready() {
	p.Helper()
	p.do(chromedp.WaitVisible(chromedp.CSS("main")))
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	if err := chromedp.Do(p.ctx, steps...); err != nil {
		p.Fatal(err)
	}
}

func (p tab) click(selector string) {
	p.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

func (p tab) press(keys ...string) {
	p.Helper()
	p.do(chromedp.KeyEvent(strings.Join(keys, "")))
}

func evaluate[T any](p tab, format string, args ...any) T {
	p.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...)))
	if err != nil {
		p.Fatal(err)
	}
	return value
}

// wantText checks the text of the elements that are on the screen without scrolling.
func (p tab) wantText(selector string, parts ...string) {
	p.Helper()
	wantText(p.T, prose(evaluate[string](p, `[...document.querySelectorAll(%q)].filter(node => {
		const box = node.getBoundingClientRect();
		return box.width > 0 && box.top >= 0 && box.bottom <= innerHeight && box.right <= innerWidth;
	}).map(node => node.innerText ?? node.textContent).join(' ')`, selector)), parts...)
}

func (p tab) wantCount(selector string, want int) {
	p.Helper()
	if got := evaluate[int](p, "document.querySelectorAll(%q).length", selector); got != want {
		p.Errorf("%d of %q, want %d", got, selector, want)
	}
}

// reopen follows a link to the page's present address. A reload could come before the
// browser itself has learnt of that address.
func (p tab) reopen() {
	p.Helper()
	address := evaluate[string](p, "location.href")
	p.do(chromedp.Navigate("about:blank"), chromedp.Navigate(address))
	p.ready()
}
