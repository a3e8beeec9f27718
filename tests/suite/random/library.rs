//! Random chains of adapters, and random operations on each collection.

use fastrand::Rng;

use super::template::{Templates, expand};

/// Every item is an `i64`. `E` is an iterator with a length and a back, `D` has a back, and `I` is any.
fn templates(kind: char) -> Templates {
    match kind {
        'K' => (&["0", "1", "2", "3", "7"], &["1", "2", "5"]),
        'E' => (
            &[
                "v.iter().copied()",
                "v.clone().into_iter()",
                "(0..9).map(i64::from)",
                "[4i64, -1].into_iter()",
                "Some(6i64).into_iter()",
                "v.windows(2).map(|w| w[0] - w[1])",
                "v.chunks(3).map(|c| c[0] + c.len() as i64)",
                "v.rchunks(4).map(|c| c[0])",
                "v.chunks_exact(2).map(|c| c[1])",
                "(2u8..=8).map(i64::from)",
                "\"bytes\".bytes().map(i64::from)",
            ],
            &[
                "$E.map(|x| x * 3 % 11)",
                "$E.rev()",
                "$E.skip($K)",
                "$E.take($K)",
                "$E.step_by($K + 1)",
                "$E.peekable()",
                "$E.fuse()",
                "$E.enumerate().map(|(i, x)| x + i as i64)",
                "$E.zip($E).map(|(a, b)| a - b)",
                "$I.collect::<Vec<_>>().into_iter()",
                "$I.collect::<VecDeque<_>>().into_iter()",
                "Vec::from_iter($I.collect::<BTreeSet<_>>()).into_iter()",
            ],
        ),
        'D' => (
            &[
                "(-2i64..5)",
                "(1i64..=6)",
                "\"aé€\".chars().map(|c| c as i64)",
                "\"a,,bc,\".split(',').map(|s| s.len() as i64)",
                "\" a bc\\nd\\r\\n\".lines().map(|s| s.len() as i64)",
                "\"a,b,\".split_terminator(',').map(|s| s.len() as i64)",
                "\"a,b,\".split_inclusive(',').map(|s| s.len() as i64)",
                "v.split(|&x| x == 1).map(|s| s.len() as i64)",
            ],
            &[
                "$E",
                "$D.rev()",
                "$D.chain($D)",
                "$D.filter(|x| x % 2 == 0)",
                "$D.filter_map(|x| (x > 1).then_some(x - 1))",
                "$D.peekable()",
                "$D.flat_map(|x| 0..x.rem_euclid(3))",
                "$D.map(|x| (x != 2).then_some(x)).flatten()",
            ],
        ),
        'I' => (
            &[
                "(1i64..).take(5)",
                "std::iter::repeat(2i64).take(3)",
                "std::iter::successors(Some(40i64), |x| (*x > 0).then_some(x / 3))",
            ],
            &[
                "$D",
                "$E",
                "$I.skip($K)",
                "$I.step_by($K + 1)",
                "$I.take_while(|&x| x != $K)",
                "$I.skip_while(|&x| x < $K)",
                "$I.chain($I)",
                "$I.scan(0, |sum, x| { *sum = (*sum + x) % 9; Some(*sum) })",
                "$I.map_while(|x| (x != $K).then_some(x))",
                "$I.cycle().take(11)",
                "$I.peekable()",
            ],
        ),
        _ => (
            &["$I.collect::<Vec<_>>()"],
            &[
                "$I.sum::<i64>()",
                "$I.count()",
                "$I.last()",
                "$I.max_by_key(|x| x % 3)",
                "$I.min_by_key(|x| x % 3)",
                "$I.position(|x| x == $K)",
                "$I.cmp($I)",
                "$I.is_sorted()",
                "$I.partition::<Vec<_>, _>(|x| x % 2 == 0)",
                "$E.rposition(|x| x > 2)",
                "$D.rfold(0, |a, x| (a * 3 + x) % 997)",
                "$I.map(u8::try_from).collect::<Result<Vec<_>, _>>()",
                "$I.try_fold(0i8, |a, x| a.checked_add(x as i8))",
                "{ let mut i = $I; (i.nth($K), i.next(), i.nth($K), i.count()) }",
                "{ let mut i = $D; (i.next_back(), i.nth($K), i.nth_back($K), i.next(), i.rev().collect::<Vec<_>>()) }",
                "{ let mut i = $E; (i.len(), i.nth_back($K), i.len(), i.nth($K), i.size_hint(), i.last()) }",
            ],
        ),
    }
}

/// Functions of one line each, which print a line that starts with their index.
pub(crate) fn adapter_chains(rng: &mut Rng, count: usize) -> Vec<String> {
    let function = |number: usize| {
        let chain = expand(rng, templates, "$R", 5);
        let chain = expand(rng, templates, &chain, 2);
        let chain = expand(rng, templates, &chain, 0);
        format!("fn f{number}() {{ let v = vec![3i64, 1, 4, 1, 5, 9, 2]; println!(\"{number}: {{:?}}\", {chain}); }}\n")
    };
    (0..count).map(function).collect()
}

const MAP: &[&str] = &[
    "c.insert(k, s)",
    "c.insert(k, s)",
    "c.remove(&k)",
    "c.get(&k)",
    "c.get_mut(&k).map(|v| v.pop())",
    "c.entry(k).or_default().push('x')",
    "c.entry(k).and_modify(|v| v.clear()).or_insert(s).len()",
    "c.contains_key(&k)",
    "(r == 0).then(|| c.retain(|key, _| key % 7 != k % 7))",
    "(r == 1).then(|| c.clone() == c)",
    "(r == 2).then(|| c.values_mut().for_each(|v| v.truncate(2)))",
];
const TREE: &[&str] = &[
    "c.range(k..).next()",
    "c.range(..=k).next_back()",
    "c.range(k..k + 90).rev().count()",
    "c.range_mut(k..k + 9).map(|e| e.1.pop()).last()",
    "(r < 30).then(|| (c.pop_first(), c.pop_last()))",
    "(r == 3).then(|| { let mut d = c.split_off(&k); let n = d.len(); c.append(&mut d); n })",
];
const SET: &[&str] = &[
    "c.insert(s)",
    "c.insert(s)",
    "c.remove(s.as_str())",
    "c.contains(&s)",
    "c.take(&s)",
    "(r == 0).then(|| { let d = [s, \"7\".into()].into(); ((&c ^ &d).len(), (&c & &d).len(), (&c | &d).len(), (&c - &d).len(), c.is_superset(&d)) })",
];
const DEQUE: &[&str] = &[
    "c.push_back(s)",
    "c.push_front(s)",
    "c.push_back(s)",
    "c.pop_front()",
    "c.pop_back()",
    "c.get(i)",
    "c.insert(i, s)",
    "c.remove(i)",
    "c.swap_remove_front(i)",
    "c.rotate_left(i)",
    "c.range(i..).nth(2)",
    "c.iter_mut().rev().nth(i).map(|s| s.pop())",
    "(r == 0).then(|| c.drain(i / 2..i).collect::<Vec<_>>())",
    "(r == 1).then(|| c.make_contiguous().sort())",
    "(r == 2).then(|| c.retain(|s| s.len() != 2))",
    "(r == 3).then(|| { let mut d = c.split_off(i); d.append(&mut c); c = d })",
];
const HEAP: &[&str] = &[
    "c.push((k % 50, s))",
    "c.push((k, s))",
    "c.pop()",
    "c.peek()",
    "(r == 0).then(|| c.clone().into_sorted_vec().pop())",
];
const VECTOR: &[&str] = &[
    "c.push((k, i))",
    "c.insert(i, (k % 9, i))",
    "c.extend((0..r % 4).map(|n| (n, i)))",
    "c.pop()",
    "c.rotate_right(i)",
    "(r < 3).then(|| c.sort_by_key(|e| e.0))",
    "(r == 3).then(|| c.sort_by_cached_key(|e| e.0.to_string()))",
    "(r == 4).then(|| c.dedup_by_key(|e| e.0))",
    "(r == 5).then(|| c.splice(i / 2..i, [(k, i)]).count())",
    "(r == 6 && i < c.len()).then(|| *c.clone().select_nth_unstable(i).1)",
];

/// A function for each collection. `k` is a key, `s` its text, `i` a position, and `r` makes an operation rare.
pub(crate) fn collection_drivers(rng: &mut Rng) -> Vec<String> {
    let all: [(&str, Vec<&str>); 7] = [
        ("HashMap<u64, String>", MAP.into()),
        ("BTreeMap<u64, String>", [MAP, TREE].concat()),
        ("HashSet<String>", SET.into()),
        ("BTreeSet<String>", SET.into()),
        ("VecDeque<String>", DEQUE.into()),
        ("BinaryHeap<(u64, String)>", HEAP.into()),
        ("Vec<(u64, usize)>", VECTOR.into()),
    ];
    let function = |(number, (ty, operations)): (usize, (&str, Vec<&str>))| {
        let arms: String =
            (0..).zip(&operations).map(|(arm, it)| format!("{arm} => format!(\"{{:?}}\", {it}),")).collect();
        let settle = if ty.contains("Hash") || ty.contains("Heap") { "all.sort();" } else { "" };
        format!(
            "fn f{number}() {{ let (mut c, mut seed) = (<{ty}>::new(), {}u64); \
             let mut random = |n: u64| {{ seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1); (seed >> 33) % n }}; \
             for _ in 0..12000 {{ let (k, i, r) = (random({}), random(c.len() as u64 + 1) as usize, random(200)); let s = k.to_string(); \
             let said = match random({}) {{ {arms} _ => unreachable!() }}; println!(\"{number}: {{said}} {{}}\", c.len()); }} \
             let mut all = Vec::from_iter(c); {settle} println!(\"{number}: {{all:?}}\"); }}\n",
            rng.u64(..),
            rng.u64(100..9000),
            operations.len(),
        )
    };
    all.into_iter().enumerate().map(function).collect()
}
