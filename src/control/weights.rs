//! Named matrices, and their way into and out of burn.

use std::collections::BTreeMap;

use burn::tensor::{Device, Tensor, TensorData};

use crate::error::{Result, bad};
use crate::math::random::Stream;

/// Row after row.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub columns: usize,
    pub data: Vec<f32>,
}

impl Matrix {
    pub fn rows(&self) -> usize {
        self.data.len() / self.columns
    }

    pub fn to_tensor(&self, device: &Device) -> Tensor<2> {
        tensor(self.data.clone(), self.columns, device)
    }

    pub fn of(tensor: Tensor<2>) -> Self {
        Self { columns: tensor.dims()[1], data: numbers(tensor) }
    }
}

pub fn tensor(data: Vec<f32>, columns: usize, device: &Device) -> Tensor<2> {
    let shape = [data.len() / columns, columns];
    Tensor::from_data(TensorData::new(data, shape), device)
}

pub fn numbers(tensor: Tensor<2>) -> Vec<f32> {
    tensor.into_data().try_into_vec_as().expect("every network holds floats")
}

pub type Weights = BTreeMap<String, Matrix>;

/// One matrix of a network, and how it starts: uniform within `spread` of `centre`.
pub struct Slot {
    pub name: String,
    pub shape: [usize; 2],
    pub centre: f32,
    pub spread: f32,
}

impl Slot {
    pub fn new(name: impl Into<String>, shape: [usize; 2], spread: f32) -> Self {
        Self { name: name.into(), shape, centre: 0.0, spread }
    }

    pub fn draw(&self, random: &mut Stream) -> Matrix {
        let [rows, columns] = self.shape;
        Matrix { columns, data: (0..rows * columns).map(|_| self.centre + self.spread * random.signed()).collect() }
    }

    pub fn find<'a>(&self, weights: &'a Weights) -> Result<&'a Matrix> {
        let found = weights.get(&self.name).filter(|matrix| [matrix.rows(), matrix.columns] == self.shape);
        let found = found.filter(|matrix| matrix.data.iter().all(|value| value.is_finite()));
        found.ok_or_else(|| {
            bad!("the tensor `{}` is missing, not finite, or not of the shape {:?}", self.name, self.shape)
        })
    }
}

/// Hands out a network's matrices in the order of its slots.
pub struct WeightReader<'a, T>(pub std::slice::Iter<'a, T>);

impl<'a, T> WeightReader<'a, T> {
    #[inline(always)]
    pub fn take<const N: usize>(&mut self) -> &'a [T; N] {
        let (taken, rest) = self.0.as_slice().split_first_chunk().expect("a network takes what its slots list");
        self.0 = rest.iter();
        taken
    }
}
