//! What the host gives to scripts.

use std::collections::HashMap;
use std::io::Write;
use std::sync::{Arc, Mutex};

use matchwood::{Call, Context, Engine, Error, FaultKind, HostError, Level, Opaque, Value};

use super::{Shape, call, kind};

#[derive(Value, Clone, Debug, PartialEq)]
struct Rule {
    r#type: Option<Shape>,
    ports: Ports,
    nothing: Nothing,
}

#[derive(Value, Clone, Debug, PartialEq)]
struct Ports(Vec<u16>, [bool; 2]);

#[derive(Value, Clone, Debug, PartialEq)]
struct Nothing;

struct Store(Mutex<HashMap<String, u32>>);

impl Opaque for Store {
    const NAME: &'static str = "Store";
}

fn stores() -> Engine {
    Engine::new()
        .register("open", || Arc::new(Store(Mutex::default())))
        .method("get", |store: &Store, key: &str| store.0.lock().unwrap().get(key).copied())
        .method("set", |store: &Store, key: String, value: u32| _ = store.0.lock().unwrap().insert(key, value))
}

#[test]
fn declared_types_are_as_the_scripts_own() {
    let source = "
        use Shape::*;
        impl Ports { fn first(&self) -> u16 { self.0[0] } }
        impl std::fmt::Display for Nothing { fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result { write!(f, \"none\") } }
        mod inner { pub fn radius(rule: &Rule) -> f64 { match rule.r#type { Some(Shape::Circle(r)) => r, _ => 0.0 } } }
        fn f(rule: Rule) -> (String, Rule) {
            let text = format!(\"{} {} {} {:?}\", inner::radius(&rule), rule.ports.first(), rule.nothing, rule.ports);
            (text, Rule { r#type: Some(Empty), ports: Ports(vec![], [true; 2]), nothing: Nothing })
        }";
    let engine = Engine::new().deny_warnings().declare::<Rule>();
    let rule = Rule { r#type: Some(Shape::Circle(1.5)), ports: Ports(vec![80], [false; 2]), nothing: Nothing };
    let (text, back) = call::<Rule, (String, Rule)>(engine.clone(), source, rule).unwrap();
    assert_eq!((&*text, back.r#type), ("1.5 80 none Ports([80], [false, false])", Some(Shape::Empty)));

    let error = engine.compile("script.mw", "fn f(s: Shape) { match s { Shape::Empty => {} } }").unwrap_err();
    assert!(error.to_string().contains("`Shape::Circle(_)`"), "{error}");
    let own = "use std::time::Duration as Nothing; struct Ports; fn f() -> u64 { Nothing::from_secs(2).as_secs() }";
    assert_eq!(call::<(), u64>(engine, own, ()).unwrap(), 2);
}

#[test]
fn constants_work_in_patterns() {
    let group = Shape::Group {
        name: "\"é\n".to_owned(),
        parts: vec![Shape::Circle(f64::NEG_INFINITY)],
        first: Some(Box::new(Shape::Empty)),
    };
    let rule = Rule { r#type: Some(group), ports: Ports(vec![1, 2], [true, false]), nothing: Nothing };
    let engine = Engine::new()
        .constant("LOW", i64::MIN)
        .constant("HOME", "/")
        .constant("NAMES", vec![("a", 'b')])
        .constant("RULE", rule.clone());
    let source = "fn f(n: i64, path: &str) -> Option<Rule> { match (n, path) { (LOW, HOME) if NAMES.contains(&(\"a\", 'b')) => Some(RULE), _ => None } }";
    let f = engine.compile("script.mw", source).unwrap().function::<(i64, &str), Option<Rule>>("f").unwrap();
    assert_eq!((f.call((i64::MIN, "/")).unwrap(), f.call((0, "/")).unwrap()), (Some(rule), None));
}

#[test]
fn what_cannot_be_declared_is_an_error() {
    #[derive(Value)]
    struct Pair<T>(T, T);
    mod other {
        #[derive(matchwood::Value)]
        pub(super) struct Nothing(u8);
    }
    let engines = [
        (Engine::new().declare::<Pair<u8>>(), "generic"),
        (Engine::new().declare::<Nothing>().declare::<other::Nothing>(), "two different types"),
        (Engine::new().constant("M", HashMap::from([(1u8, 2u8)])), "cannot hold a map"),
        (Engine::new().constant("a b", 1u8), "not a name"),
        (Engine::new().register("f() {} fn g", || ()), "not a name"),
    ];
    for (engine, words) in engines {
        let error = engine.compile("script.mw", "").unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn opaque_objects_are_shared_and_let_go() {
    let source = "fn f(store: Store) -> (String, Store) {
        for n in 0..1000 { open().set(\"n\", n); }
        let all = vec![store.clone(), open()];
        all[0].set(\"b\", store.get(\"a\").unwrap() + 1);
        (format!(\"{all:?} {} {}\", all[0] == store, all[1] == store), store)
    }";
    let store = Arc::new(Store(Mutex::new(HashMap::from([("a".to_owned(), 1)]))));
    let (text, same) =
        call::<&Arc<Store>, (String, Arc<Store>)>(stores().heap_limit(32 << 10), source, &store).unwrap();
    assert!(text == "[Store, Store] true false" && Arc::ptr_eq(&same, &store), "{text}");
    assert_eq!((store.0.lock().unwrap()["b"], Arc::strong_count(&store)), (2, 2));
    assert_eq!(kind(call::<&Arc<Store>, ()>(stores(), "fn f(store: Store) { panic!() }", &store)), FaultKind::Panic);
    assert_eq!(Arc::strong_count(&store), 2);
}

#[test]
fn an_opaque_object_cannot_be_made_up() {
    let forged = "fn f() -> Store { Store { host_object: vec![1] } }";
    assert!(matches!(call::<(), Arc<Store>>(stores(), forged, ()), Err(Error::Compile(_))));
    assert!(matches!(
        call::<(), Arc<Store>>(stores(), "fn f() -> Store { Default::default() }", ()),
        Err(Error::UnknownObject)
    ));
}

#[test]
fn host_functions_borrow_have_a_context_and_fail() {
    let engine = Engine::new()
        .register("note", |mut notes: Context<Vec<String>>, text: &str, numbers: &[u16], shapes: &[Shape]| {
            notes.push(format!("{text} {numbers:?} {shapes:?}"));
        })
        .register("parse", |text: &str| Ok::<u8, HostError>(text.parse()?))
        .declare::<Shape>();
    let source = "fn f(text: &str) -> u8 { note(text, &[1, 2, 3][1..], &[Shape::Empty]); parse(text) }";
    let (f, mut notes) =
        (engine.compile("script.mw", source).unwrap().function::<&str, u8>("f").unwrap(), Vec::<String>::new());
    assert_eq!(f.call_with("7", Call::new().context(&mut notes)).unwrap(), 7);
    let error = f.call_with("x", Call::new().context(&mut notes)).unwrap_err();
    assert_eq!(error.to_string(), "script.mw:1:72: invalid digit found in string");
    assert_eq!(notes, ["7 [2, 3] [Empty]", "x [2, 3] [Empty]"]);
    assert_eq!([kind(f.call("7")), kind(f.call_with("7", Call::new().context(&mut 1u8)))], [FaultKind::HostError; 2]);
}

#[test]
fn a_key_cannot_call_the_host_in_the_middle_of_a_value() {
    #[derive(Value, PartialEq, Eq, Hash)]
    struct Key(u8);
    let source = "impl std::hash::Hash for Key { fn hash<H: std::hash::Hasher>(&self, state: &mut H) { state.write_u8(salt()) } }
        fn f(map: std::collections::HashMap<Key, u8>, after: u8) -> u8 { after }";
    let engine = Engine::new().declare::<Key>().register("salt", || 9u8);
    let map: HashMap<Key, u8> = (0..99).map(|n| (Key(n), n)).collect();
    assert!(call::<_, u8>(engine, source, (map, 1u8)).unwrap_err().to_string().contains("while a map crosses"));
}

#[test]
fn any_name_can_be_registered_and_hiding_one_is_a_warning() {
    let engine = Engine::new().deny_warnings().register("_x", || 1u8).register("é", || 2u8).register("log", || 3u8);
    let program = engine.compile("script.mw", "fn log() -> u8 { 4 } fn f() -> u8 { _x() + é() + log() }").unwrap();
    let [warning] = program.warnings() else { panic!("{:?}", program.warnings()) };
    assert_eq!((warning.level, &*warning.message), (Level::Warning, "this hides the host's `log`"));
    assert_eq!(program.function::<(), u8>("f").unwrap().call(()).unwrap(), 7);
}

#[test]
fn output_is_flushed_before_a_host_function_runs() {
    let output = Arc::new(Mutex::new(Vec::new()));
    let own = output.clone();
    let engine =
        Engine::new().output(output.clone()).register("say", move || own.lock().unwrap().write_all(b"b").unwrap());
    call::<(), ()>(engine, "fn f() { print!(\"a\"); say(); print!(\"c\"); }", ()).unwrap();
    assert_eq!(*output.lock().unwrap(), b"abc");
}

#[test]
fn a_panic_whose_payload_panics_is_a_fault() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            std::panic::panic_any(Bomb)
        }
    }
    let engine = Engine::new().register("boom", || -> u8 { std::panic::panic_any(Bomb) });
    assert_eq!(kind(call::<(), u8>(engine, "fn f() -> u8 { boom() }", ())), FaultKind::HostPanic);
}

#[test]
fn functions_are_listed() {
    let source = "struct S; impl S { fn new() -> Self { S } fn bump(&mut self, by: u8) {} }
        fn port((a, b): (u8, u16), name: &str) -> Option<u32> { None } fn id<T>(x: T) -> T { x }";
    let program = Engine::new().instance_type("S").compile("script.mw", source).unwrap();
    let listed: Vec<String> = program.functions().map(|it| format!("{it} {:?} {:?}", it.role, it.obstacle)).collect();
    let expected = [
        "fn S::bump(self: &mut S, by: u8) Method None",
        "fn S::new() -> S Constructor None",
        "fn id(x: T) -> T Function Some(\"it is generic\")",
        "fn port((a, b): (u8, u16), name: &str) -> Option<u32> Function None",
    ];
    assert_eq!(listed, expected);
}
