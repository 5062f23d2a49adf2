package dockettest

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
)

var formToken = regexp.MustCompile(`name="csrf" value="([^"]+)"`)

// AskForLink has the sign-in page mail a link to an address.
func (p *Process) AskForLink(address string) error {
	jar, _ := cookiejar.New(nil) // it fails only on options
	browser := &http.Client{Jar: jar}
	response, err := browser.Get(p.URL() + "/sign-in")
	if err != nil {
		return err
	}
	page, err := io.ReadAll(response.Body)
	token := formToken.FindSubmatch(page)
	if err = errors.Join(err, response.Body.Close()); err != nil || token == nil {
		return errors.Join(err, errors.New("the sign-in page has no form"))
	}
	if response, err = browser.PostForm(p.URL()+"/sign-in/mail", url.Values{"email": {address}, "csrf": {string(token[1])}}); err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		err = fmt.Errorf("asking for a link answered %d", response.StatusCode)
	}
	return errors.Join(err, response.Body.Close())
}
