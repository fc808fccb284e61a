"""The local page of `failfee serve`. It calls the package's functions, and holds no rule of its own.

server, app, wording   listen, and do what every request has in common, in English or French
guards                 check the token, the Host header and where a request comes from
workspace              holds the state of a running page: its uploads, checks, job and downloads
routes/                has a file for each part of the page
listing, chart         filter and page the breaks, and lay out a bridge
"""
