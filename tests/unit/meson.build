support_needs = [cmocka, base, mapping]
support = declare_dependency(
  dependencies: support_needs,
  link_with: static_library(
    'support', 'scene.c', 'support.c',
    dependencies: support_needs,
    implicit_include_directories: false,
  ),
)

# A folder of tests, what they link with, and one program for each topic.
suites = [
  ['base', base, [
    'clock', 'crypto', 'dn', 'document', 'encoding', 'file', 'json', 'log', 'memory', 'problems', 'reader',
    'text', 'thread', 'url',
  ]],
  ['mapping', mapping, [
    'conditions', 'fields', 'loading', 'properties', 'steps', 'transforms', 'types',
  ]],
  ['ldap', directory, ['account', 'cache', 'dns', 'entry', 'filter', 'recent']],
  ['http', http, ['form', 'headers', 'loop', 'template']],
  ['gateway', gateway, ['beat', 'opaque', 'redirects', 'schemas', 'scopes', 'totp']],
]

foreach suite : suites
  foreach topic : suite[2]
    program = executable(
      suite[0] + '_' + topic, suite[0] / topic + '.c',
      dependencies: [support, suite[1]],
      implicit_include_directories: false,
    )
    test(topic, program, suite: suite[0], timeout: 120, workdir: meson.project_source_root())
  endforeach
endforeach

# The store's contract: the same programs on SQLite and on PostgreSQL.
contract = []
foreach topic : ['factor_records', 'records', 'session_records', 'short_records', 'store']
  program = executable(
    'gateway_' + topic, 'gateway' / topic + '.c', 'gateway/contract.c',
    dependencies: [support, gateway],
    implicit_include_directories: false,
  )
  test(topic, program, suite: 'store', timeout: 120)
  contract += program
endforeach
if libpq.found()
  test('postgresql', find_program('on_postgresql.py'), args: contract, suite: 'postgresql',
       timeout: 240)
endif

# Its own objects take the place of the library's, as in a build without libpq and GSSAPI.
program = executable(
  'gateway_without_features',
  'gateway/without_features.c',
  meson.project_source_root() / 'gateway/signin/gss_absent.c',
  meson.project_source_root() / 'gateway/store/postgresql_absent.c',
  dependencies: [support, gateway],
  implicit_include_directories: false,
)
test('without_features', program, suite: 'gateway')
